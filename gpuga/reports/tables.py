"""Tables of text, which the terminal, the page and Markdown each show in their own way."""

import math
from dataclasses import dataclass

from gpuga.reports.comparisons import MOST_SETTINGS_PAIRED, Contest, Standings
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import effect_size

NOTHING = "–"


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  # those after them hold numbers
    strong: frozenset[int] = frozenset()  # the rows to draw the eye to


def show_length(length: float | None, like: float | None = None) -> str:
    """To five figures of `like`, so that a column shares its decimals."""
    if length is None:
        return NOTHING
    size = abs(like or length) or 1.0
    if not 1e-4 <= size < 1e15:
        return f"{length:.5g}"
    return f"{length:,.{max(0, 4 - math.floor(math.log10(size)))}f}"


def show_p(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}"


def show_seconds(seconds: float) -> str:
    return f"{seconds:.3g}" if seconds < 100 else f"{seconds:,.0f}"


def show_gap(sample: Sample) -> str:
    gap, margin, optimum = sample.cell.gap(sample.mean), sample.summary.margin, sample.cell.optimum
    if gap is None or not optimum:
        return NOTHING
    return f"{gap:,.2f}" + ("" if margin is None else f" ± {100 * margin / optimum:,.2f}")


def summary_table(contest: Contest) -> Table:
    cell, like = contest.leader.cell, contest.leader.mean
    optimum = f", optimum {cell.optimum:,}" if cell.optimum else ""
    has_gaps = any(sample.cell.optimum for sample in contest.ranked)
    rows = []
    for sample in contest.ranked:
        summary = sample.summary
        lengths = [
            show_length(each, like) for each in (summary.mean, summary.deviation, summary.best)
        ]
        interval = show_gap(sample) if has_gaps else show_length(summary.margin, like)
        seconds = show_seconds(float(sample.seconds.mean()))
        rows.append([sample.cell.label, f"{summary.runs:,}", *lengths, interval, seconds])
    interval = "gap % (95% CI)" if has_gaps else "± 95% CI"
    unbeaten = set(contest.unbeaten) if contest.beaten else set()
    return Table(
        f"{cell.instance}: {cell.cities:,} cities{optimum}",
        ["setting", "runs", "mean", "std", "best", interval, "seconds"],
        rows,
        "Bold: the shortest mean, and any not significantly longer." if unbeaten else "",
        strong=frozenset(row for row, sample in enumerate(contest.ranked) if sample in unbeaten),
    )


def pairs_table(contest: Contest) -> Table:
    rows = [
        [
            pair.shorter.cell.label,
            pair.longer.cell.label,
            f"{pair.effect:.2f} {effect_size(pair.effect)}",
            show_p(pair.p),
            show_p(pair.corrected),
            "significant" if pair.winner else "not significant",
        ]
        for pair in contest.pairs
    ]
    note = "A is the chance that a run of the first setting is shorter than a run of the second."
    if not contest.has_every_pair:
        note += (
            f" With over {MOST_SETTINGS_PAIRED} settings, only the shortest is set against the "
            "rest. It was picked from these same runs, so confirm a close call with new seeds."
        )
    return Table(
        "Mann–Whitney tests",
        ["shorter mean", "longer mean", "effect size A", "p", "Holm's p", "at 5%"],
        rows,
        note,
        text_columns=2,
        strong=frozenset(row for row, pair in enumerate(contest.pairs) if pair.winner),
    )


def standings_table(standings: Standings) -> Table:
    ranks = zip(standings.labels, standings.mean_ranks, strict=True)
    return Table(
        f"Friedman ranks across {standings.instances:,} instances",
        ["setting", "mean rank"],
        [[label, f"{rank:.2f}"] for label, rank in ranks],
        f"Rank 1 is the shortest mean. The {standings.ranking.test} gives "
        f"p = {show_p(standings.ranking.p)}.",
    )
