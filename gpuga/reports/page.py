"""Render a report as one self-contained HTML file with no script, for `build.write_report`."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from gpuga.reports.content import MOST_TABULATED, Report
from gpuga.reports.outline import Section, count_drawn
from gpuga.reports.tables import ReportTable
from gpuga.sweeps.contents import Configuration


def render_page(
    report: Report, sections: list[Section], configurations: list[Configuration]
) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    template = environment.from_string(_read_asset("page.html"))
    return template.render(
        report=report,
        sections=sections,
        shared=_shared_settings(configurations),
        drawn=count_drawn(report),
        tabulated=MOST_TABULATED,
        style=_read_asset("page.css"),
    )


def _read_asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _shared_settings(configurations: list[Configuration]) -> ReportTable:
    rows = [
        [name, str(value).lower() if value is True else str(value)]
        for name, value in (configurations[0].settings if configurations else {}).items()
        if value is not None
        and value is not False
        and all(configuration.settings.get(name) == value for configuration in configurations)
    ]
    return ReportTable(
        "Settings that every configuration shares", ["setting", "value"], rows, text_columns=2
    )
