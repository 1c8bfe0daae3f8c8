"""Analyse a store, and write its page and its export."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gpuga.errors import GpugaError
from gpuga.formats.files import atomic_write, check_writable
from gpuga.reports.claims import Reproduction, as_markdown
from gpuga.reports.conclusion import conclude, find_caveats
from gpuga.reports.content import Report
from gpuga.reports.curves import read_traces
from gpuga.reports.export import export_files, prepare_folder
from gpuga.reports.outline import Section, outline
from gpuga.reports.page import render_page
from gpuga.reports.samples import Sample, read_samples
from gpuga.reports.scoreboards import standings_table, summary_table
from gpuga.reports.verdict import reach_verdict
from gpuga.sweeps.results import PAGE_NAME
from gpuga.sweeps.store import Store, open_store
from gpuga.words import plural

VERDICTS_NAME = "verdicts.md"

# The verdicts on a paper's claims, from the paper's name and a sweep's samples.
Judge = Callable[[str, Sequence[Sample]], Reproduction | None]

logger = logging.getLogger("gpuga")


def write_report(folder: Path, judge: Judge, export: Path | None = None) -> Report:
    with open_store(folder) as store:
        if export:
            prepare_folder(export)
        content = analyse(store, folder, judge)
        sections = outline(content, store)
        try:
            _write_page(content, sections, store, folder)
        except GpugaError as error:  # the conclusion stands without it
            logger.warning("Could not write the page: %s", error)
            content = replace(content, page=None)
        if export:
            export_files(content, sections, export)
    return content


def _write_page(content: Report, sections: list[Section], store: Store, folder: Path) -> None:
    check_writable(folder / PAGE_NAME)  # before the charts are drawn in vain
    files = {PAGE_NAME: render_page(content, sections, store.plan.configurations)}
    if content.reproduction:
        files[VERDICTS_NAME] = as_markdown(content.reproduction, content.title, content.scope)
    for name, text in files.items():
        with atomic_write(folder / name) as file:
            file.write(text.encode(errors="replace"))


def analyse(store: Store, folder: Path, judge: Judge) -> Report:
    plan, samples = store.plan, read_samples(store)
    verdict = reach_verdict(samples, partial(read_traces, store, most=None))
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
            f"Only {finished:,} of {plural(plan.runs, 'run')} finished, and all that follows "
            "rests on those. The sweep's command, given again, runs the rest.",
        )
    return Report(
        title=plan.title,
        scope=f"{scope}.",
        conclusion=conclude(verdict),
        caveats=[*caveats, *find_caveats(verdict)],
        contests=verdict.contests,
        summaries=[summary_table(contest) for contest in verdict.contests],
        standings=standings_table(verdict.leagues[0]) if len(verdict.leagues) == 1 else None,
        reproduction=judge(plan.paper, samples) if plan.paper else None,
        page=folder / PAGE_NAME,
        verdict=verdict,
    )
