"""Arrange a report's tables and charts in sections, which `page` and `export` both write."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from gpuga.reports.budgets import Traces
from gpuga.reports.charts.canvas import Chart, Palette
from gpuga.reports.charts.instance_charts import instance_charts
from gpuga.reports.charts.pooled_charts import ecdf_chart, effects_chart, heat_map, rank_chart
from gpuga.reports.comparisons import PooledComparison
from gpuga.reports.content import MOST_TABULATED, Report
from gpuga.reports.curves import read_traces
from gpuga.reports.effects import effects_table, find_effects
from gpuga.reports.result_tables import (
    equal_budget_table,
    instance_tests_table,
    instances_table,
    name_figures,
    pooled_tests_table,
    ranking_table,
)
from gpuga.reports.tables import ReportTable
from gpuga.sweeps.contents import Configuration
from gpuga.sweeps.store import Store

# Charts are slow to draw, and nobody reads those of a great many instances.
MOST_DRAWN, DRAWN_OF_MANY = 24, 4


@dataclass(frozen=True)
class Section:
    """The tables and charts of one instance, or the overview of all instances."""

    name: str
    heading: str
    tables: list[ReportTable]
    charts: list[Chart]
    details: list[ReportTable]  # folded away on the page, unless they are short
    notes: list[str] = field(default_factory=list)  # on what the section leaves out


def outline(report: Report, store: Store) -> list[Section]:
    """Return the overview sections, followed by one section for each instance."""
    configurations, analysis = store.plan.configurations, report.analysis
    palette = Palette([label for pooled in analysis.pooled_comparisons for label in pooled.labels])
    traces = partial(read_traces, store)
    sections = [
        _overview(pooled, analysis.equal_budgets.get(pooled), configurations, palette, traces)
        for pooled in analysis.pooled_comparisons[:MOST_DRAWN]
        if pooled.compared or len(pooled.comparisons) > 1
    ]
    equal_budgets = {
        (reduced.configuration.instance, pooled.name): reduced
        for pooled, equal_budget in analysis.equal_budgets.items()
        for reduced in equal_budget.comparisons
    }
    kinds = {
        comparison: pooled.name
        for pooled in analysis.pooled_comparisons
        for comparison in pooled.comparisons
    }
    for index, comparison in enumerate(report.comparisons[:MOST_TABULATED]):
        summary = report.summaries[index]
        tables, details = [summary], [instance_tests_table(comparison)] if comparison.pairs else []
        if reduced := equal_budgets.get((comparison.configuration.instance, kinds[comparison])):
            tables.append(equal_budget_table(reduced))
            details.append(instance_tests_table(reduced))
        is_drawn = index < count_drawn(report)
        charts = instance_charts(comparison, palette, traces) if is_drawn else []
        sections.append(Section(comparison.name, summary.title, tables, charts, details))
    if len(sections) == 2 and len(report.comparisons) == 1:  # a lone instance goes first
        sections.reverse()
    return sections


def count_drawn(report: Report) -> int:
    """Return how many instances get charts of their own."""
    return len(report.comparisons) if len(report.comparisons) <= MOST_DRAWN else DRAWN_OF_MANY


def _overview(
    pooled: PooledComparison,
    equal_budget: PooledComparison | None,
    configurations: list[Configuration],
    palette: Palette,
    traces: Traces,
) -> Section:
    tables = [ranking_table(pooled)]
    if equal_budget:
        tables.append(ranking_table(equal_budget, " at equal evaluations"))
    charts = [rank_chart(pooled), ecdf_chart(pooled, palette, traces)]
    details = list(_tests_over_instances(pooled, equal_budget))
    effects = find_effects(pooled, configurations)
    if effects.main:
        table = effects_table(effects, name_figures(pooled.criteria))
        charts += [
            effects_chart(effects.main, table.note),
            heat_map(effects.joint, table.note) if effects.joint else None,
        ]
        details.append(table)
    name = f"Overview, with {pooled.name}" if pooled.name else "Overview"
    notes = [] if effects.main else effects.omissions  # otherwise the captions have them
    return Section(
        name, name, list(filter(None, tables)), list(filter(None, charts)), details, notes
    )


def _tests_over_instances(
    pooled: PooledComparison, equal_budget: PooledComparison | None
) -> Iterator[ReportTable]:
    if len(pooled.comparisons) > 1:
        yield instances_table(pooled)
    if pooled.tests:
        yield pooled_tests_table(pooled)
    if equal_budget and equal_budget.tests:
        yield pooled_tests_table(equal_budget, " at equal evaluations")
