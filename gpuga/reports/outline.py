"""A report's tables and charts in order, for the page and the export alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from gpuga.reports.budgets import Traces
from gpuga.reports.charts.canvas import Chart, Palette
from gpuga.reports.charts.contest_charts import contest_charts
from gpuga.reports.charts.league_charts import ecdf_chart, effects_chart, heat_map, rank_chart
from gpuga.reports.comparisons import EVALUATIONS, League
from gpuga.reports.content import MOST_TABULATED, Report
from gpuga.reports.curves import read_traces
from gpuga.reports.effects import effects_table, find_effects
from gpuga.reports.scoreboards import (
    instances_table,
    matches_table,
    pairs_table,
    rematch_table,
    standings_table,
)
from gpuga.reports.tables import Table
from gpuga.sweeps.contents import Configuration
from gpuga.sweeps.store import Store

# Charts are slow to draw, and nobody reads those of a great many instances.
MOST_DRAWN, DRAWN_OF_MANY = 24, 4


@dataclass(frozen=True)
class Section:
    name: str
    heading: str
    tables: list[Table]
    charts: list[Chart]
    details: list[Table]  # folded away on the page, unless they are short


def outline(report: Report, store: Store) -> list[Section]:
    configurations, verdict = store.plan.configurations, report.verdict
    palette = Palette([label for league in verdict.leagues for label in league.labels])
    traces = partial(read_traces, store)
    sections = [
        _overview(league, verdict.rematches.get(league), configurations, palette, traces)
        for league in verdict.leagues[:MOST_DRAWN]
        if league.compared or len(league.contests) > 1
    ]
    rematches = {
        (again.leader.configuration.instance, league.name): again
        for league, rematch in verdict.rematches.items()
        for again in rematch.contests
    }
    kinds = {contest: league.name for league in verdict.leagues for contest in league.contests}
    for place, contest in enumerate(report.contests[:MOST_TABULATED]):
        summary = report.summaries[place]
        tables, details = [summary], [pairs_table(contest)] if contest.pairs else []
        if again := rematches.get((contest.leader.configuration.instance, kinds[contest])):
            tables.append(rematch_table(again))
            details.append(pairs_table(again))
        is_drawn = place < count_drawn(report)
        charts = contest_charts(contest, palette, traces) if is_drawn else []
        sections.append(Section(contest.name, summary.title, tables, charts, details))
    if len(sections) == 2 and len(report.contests) == 1:  # its own figures come first
        sections.reverse()
    return sections


def count_drawn(report: Report) -> int:
    return len(report.contests) if len(report.contests) <= MOST_DRAWN else DRAWN_OF_MANY


def _overview(
    league: League,
    rematch: League | None,
    configurations: list[Configuration],
    palette: Palette,
    traces: Traces,
) -> Section:
    tables = [standings_table(league)]
    if rematch:
        tables.append(standings_table(rematch, " at equal evaluations"))
    charts = [rank_chart(league), ecdf_chart(league, palette, traces)]
    details = list(_tests_over_instances(league, rematch))
    singles, double = find_effects(league, configurations)
    if singles:
        figures = {"ERT" if each == EVALUATIONS else "median length" for each in league.measures}
        table = effects_table(singles, " or ".join(sorted(figures)))
        charts += [
            effects_chart(singles, table.note),
            heat_map(double, table.note) if double else None,
        ]
        details.append(table)
    name = f"Overview, with {league.name}" if league.name else "Overview"
    return Section(name, name, list(filter(None, tables)), list(filter(None, charts)), details)


def _tests_over_instances(league: League, rematch: League | None) -> Iterator[Table]:
    if len(league.contests) > 1:
        yield instances_table(league)
    if league.matches:
        yield matches_table(league)
    if rematch and rematch.matches:
        yield matches_table(rematch, " at equal evaluations")
