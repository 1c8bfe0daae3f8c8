"""The report as one HTML file that needs no other, and runs no script."""

from base64 import b64encode
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from gpuga.reports.charts import Chart, Palette, draw_charts
from gpuga.reports.content import Report
from gpuga.reports.samples import read_curve
from gpuga.reports.tables import Table, pairs_table
from gpuga.sweeps.contents import Cell
from gpuga.sweeps.store import Store

MOST_INSTANCES_DRAWN = 24  # each takes most of a second


@dataclass(frozen=True)
class Section:
    name: str
    summary: Table
    charts: list[Chart]
    pairs: Table


def render_page(report: Report, store: Store) -> str:
    cells = store.plan.cells
    palette, positions = Palette(cells), {cell.key: place for place, cell in enumerate(cells)}
    sections: list[Section] = []
    for contest, summary in zip(report.contests, report.summaries, strict=True):
        samples = sorted(
            contest.ranked, key=lambda each: (palette.place(each.cell), positions[each.cell.key])
        )
        charts = []
        if len(sections) < MOST_INSTANCES_DRAWN:
            charts = draw_charts(samples, palette, partial(read_curve, store))
        sections.append(Section(samples[0].cell.instance, summary, charts, pairs_table(contest)))
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    template = environment.from_string(_beside("page.html"))
    return template.render(
        report=report,
        sections=sections,
        shared=_shared_settings(cells),
        most_drawn=MOST_INSTANCES_DRAWN,
        style=_beside("page.css"),
    )


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _shared_settings(cells: list[Cell]) -> Table:
    rows = [
        [name, str(value).lower() if value is True else str(value)]
        for name, value in (cells[0].settings if cells else {}).items()
        if value is not None
        and value is not False
        and all(cell.settings.get(name) == value for cell in cells)
    ]
    return Table("Settings that every cell shares", ["setting", "value"], rows, text_columns=2)
