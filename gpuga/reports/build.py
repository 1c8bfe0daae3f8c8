"""Build the report on a sweep's store and write its files. `gpuga.report` calls this module."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gpuga.errors import GpugaError, InputError
from gpuga.formats.files import atomic_write, check_writable
from gpuga.reports.analysis import analyse
from gpuga.reports.claims import Reproduction, as_markdown
from gpuga.reports.conclusion import conclude, find_caveats
from gpuga.reports.content import Report
from gpuga.reports.curves import read_traces
from gpuga.reports.export import canvas_for, export_curves, export_files, prepare_folder
from gpuga.reports.outline import Section, outline
from gpuga.reports.page import render_page
from gpuga.reports.result_tables import ranking_table, summary_table
from gpuga.reports.samples import Sample, read_samples
from gpuga.sweeps.results import PAGE_NAME
from gpuga.sweeps.store import Store, open_store
from gpuga.words import plural

VERDICTS_NAME = "verdicts.md"

# Tests a paper's claims, given the paper's name and a sweep's samples. It is passed in because
# gpuga.papers imports this package.
Evaluator = Callable[[str, Sequence[Sample]], Reproduction | None]

logger = logging.getLogger("gpuga")


def write_report(
    folder: Path,
    evaluate: Evaluator,
    export: Path | None = None,
    figure_width: float | str | None = None,
) -> Report:
    """Write report.html into the sweep's `folder`, and tables and charts into `export` if given."""
    if figure_width is not None and export is None:
        raise InputError(
            "figure_width (--figure-width) is for exported charts, so it needs export (--export)."
        )
    canvas = canvas_for(figure_width)
    with open_store(folder) as store:
        if export:
            prepare_folder(export)
        content = build_report(store, folder, evaluate)
        sections = outline(content, store)
        try:
            _write_page(content, sections, store, folder)
        except GpugaError as error:  # a read-only folder still gets its conclusion printed
            logger.warning("Could not write the page: %s", error)
            content = replace(content, page=None)
        if export:
            export_files(content, sections, export, canvas)
            export_curves(store, export)
    return content


def _write_page(content: Report, sections: list[Section], store: Store, folder: Path) -> None:
    check_writable(folder / PAGE_NAME)  # fail before the slow drawing of the charts
    files = {PAGE_NAME: render_page(content, sections, store.plan.configurations)}
    if content.reproduction:
        files[VERDICTS_NAME] = as_markdown(content.reproduction, content.title, content.scope)
    for name, text in files.items():
        with atomic_write(folder / name) as file:
            file.write(text.encode(errors="replace"))


def build_report(store: Store, folder: Path, evaluate: Evaluator) -> Report:
    """Analyse the stored runs and return the report's content, without writing any file."""
    plan, samples = store.plan, read_samples(store)
    analysis = analyse(samples, partial(read_traces, store, most=None))
    finished = sum(len(sample.lengths) for sample in samples)
    scope = f"{plural(finished, 'run')} in {plural(len(samples), 'configuration')}"
    if finished:
        versions, devices = (", ".join(store.distinct(each)) for each in ("version", "device"))
        seconds = sum(float(sample.seconds.sum()) for sample in samples)
        scope += (
            f", with seeds {plan.seeds[0]} to {plan.seeds[-1]}, by gpuga {versions} on {devices}, "
            f"in {seconds:,.1f} s of search"
        )
    caveats = [str(failure) for failure in store.failures()]
    if finished < plan.runs:
        caveats.insert(
            0,
            f"Only {finished:,} of {plural(plan.runs, 'run')} finished, and this report covers "
            "only those. Repeat the sweep's command to run the rest.",
        )
    return Report(
        title=plan.title,
        scope=f"{scope}.",
        conclusion=conclude(analysis),
        caveats=[*caveats, *find_caveats(analysis)],
        comparisons=analysis.comparisons,
        summaries=[summary_table(comparison) for comparison in analysis.comparisons],
        ranking=ranking_table(analysis.pooled_comparisons[0])
        if len(analysis.pooled_comparisons) == 1
        else None,
        reproduction=evaluate(plan.paper, samples) if plan.paper else None,
        page=folder / PAGE_NAME,
        analysis=analysis,
    )
