"""`report`: analyse a store, and write its page."""

from dataclasses import dataclass
from pathlib import Path

from gpuga.problem.files import PathLike, atomic_write
from gpuga.sweeps.papers.claims import Reproduction, as_markdown
from gpuga.sweeps.papers.judging import judge
from gpuga.sweeps.records import plural
from gpuga.sweeps.report import PAGE_NAME, VERDICTS_NAME
from gpuga.sweeps.report.comparisons import Contest, find_standings, hold_contest
from gpuga.sweeps.report.conclusion import conclude
from gpuga.sweeps.report.page import render_page
from gpuga.sweeps.report.samples import by_instance, read_samples
from gpuga.sweeps.report.tables import Table, standings_table, summary_table
from gpuga.sweeps.store import Store, open_store


@dataclass(frozen=True)
class Report:
    title: str
    scope: str  # how many runs, by which versions and on which devices
    conclusion: list[str]  # the headline, then its grounds
    caveats: list[str]  # runs that are missing or failed
    contests: list[Contest]
    summaries: list[Table]  # one for each contest
    standings: Table | None
    reproduction: Reproduction | None
    page: Path


def report(folder: PathLike) -> Report:
    """Write report.html for the runs that a sweep's folder holds so far, and return its content."""
    folder = Path(folder)
    with open_store(folder) as store:
        content = analyse(store, folder)
        files = {PAGE_NAME: render_page(content, store)}
    if content.reproduction:
        files[VERDICTS_NAME] = as_markdown(content.reproduction, content.title, content.scope)
    for name, text in files.items():
        with atomic_write(folder / name) as file:
            file.write(text.encode(errors="replace"))
    return content


def analyse(store: Store, folder: Path) -> Report:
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
