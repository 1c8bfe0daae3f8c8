"""The report as one HTML file that needs no other, and runs no script."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from gpuga.reports.content import MOST_TABULATED, Report
from gpuga.reports.outline import Section, count_drawn
from gpuga.reports.tables import Table
from gpuga.sweeps.contents import Configuration


def render_page(
    report: Report, sections: list[Section], configurations: list[Configuration]
) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    template = environment.from_string(_beside("page.html"))
    return template.render(
        report=report,
        sections=sections,
        shared=_shared_settings(configurations),
        drawn=count_drawn(report),
        tabulated=MOST_TABULATED,
        style=_beside("page.css"),
    )


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _shared_settings(configurations: list[Configuration]) -> Table:
    rows = [
        [name, str(value).lower() if value is True else str(value)]
        for name, value in (configurations[0].settings if configurations else {}).items()
        if value is not None
        and value is not False
        and all(configuration.settings.get(name) == value for configuration in configurations)
    ]
    return Table("Settings that every cell shares", ["setting", "value"], rows, text_columns=2)
