"""Analyse a store, and write its page."""

from collections.abc import Callable, Sequence
from pathlib import Path

from gpuga.formats.files import atomic_write
from gpuga.reports.claims import Reproduction, as_markdown
from gpuga.reports.comparisons import find_standings, hold_contest
from gpuga.reports.conclusion import conclude
from gpuga.reports.content import Report
from gpuga.reports.page import render_page
from gpuga.reports.samples import Sample, by_instance, read_samples
from gpuga.reports.tables import standings_table, summary_table
from gpuga.sweeps.results import PAGE_NAME
from gpuga.sweeps.store import Store, open_store
from gpuga.words import plural

VERDICTS_NAME = "verdicts.md"

# The verdicts on a paper's claims, from the paper's name and a sweep's samples.
Judge = Callable[[str, Sequence[Sample]], Reproduction | None]


def write_report(folder: Path, judge: Judge) -> Report:
    with open_store(folder) as store:
        content = analyse(store, folder, judge)
        files = {PAGE_NAME: render_page(content, store)}
    if content.reproduction:
        files[VERDICTS_NAME] = as_markdown(content.reproduction, content.title, content.scope)
    for name, text in files.items():
        with atomic_write(folder / name) as file:
            file.write(text.encode(errors="replace"))
    return content


def analyse(store: Store, folder: Path, judge: Judge) -> Report:
    plan, samples = store.plan, read_samples(store)
    contests = [hold_contest(group) for group in by_instance(samples).values()]
    standings = find_standings(samples)
    finished = sum(len(sample.lengths) for sample in samples)
    scope = f"{plural(finished, 'run')} in {plural(len(samples), 'cell')}"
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
        conclusion=conclude(contests, standings),
        caveats=caveats,
        contests=contests,
        summaries=[summary_table(contest) for contest in contests],
        standings=standings_table(standings) if standings else None,
        reproduction=judge(plan.paper, samples) if plan.paper else None,
        page=folder / PAGE_NAME,
    )
