"""The `gpuga report` command. `sweep` and `reproduce` also print their reports through it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpuga.cli.console import emit, logger, printable, quiet_option, rich_console

if TYPE_CHECKING:
    from gpuga.reports.content import Report
    from gpuga.reports.tables import ReportTable

UNWRAPPED_WIDTH = 200


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON object.")
@click.option(
    "--export",
    metavar="FOLDER",
    help="Write to FOLDER each table as LaTeX and CSV, each chart as PDF and SVG, and the points "
    "of the curves as convergence.csv.",
)
@click.option(
    "--figure-width",
    metavar="WIDTH",
    help="Lay out the exported charts for this width, such as a journal column's: 3.5in, 8.9cm, "
    "89mm or 252pt.",
)
@quiet_option
def report(folder: str, as_json: bool, export: str | None, figure_width: str | None) -> None:
    """Print a sweep's conclusion and tables.

    DIR is the --out folder of a sweep, which may still be running. The full report, with charts, is
    written to DIR/report.html.
    """
    write_and_print(Path(folder), as_json, export, figure_width)


def write_and_print(
    folder: Path, as_json: bool = False, export: str | None = None, figure_width: str | None = None
) -> None:
    from gpuga import experiments

    content = experiments.report(folder, export=export, figure_width=figure_width)
    if as_json:
        emit(json.dumps(content.as_dict()))
    else:
        _print_report(content)
    if content.page:
        logger.info("The report is %s", content.page)
    if export is not None:
        logger.info("Its tables and charts are in %s", export)


def _print_report(content: "Report") -> None:
    from gpuga.reports.content import MOST_TABULATED
    from gpuga.reports.result_tables import equal_budget_table, ranking_table

    paper, analysis = content.reproduction, content.analysis
    headline, *details = content.opening
    lines = [content.title, content.scope, *content.caveats, "", headline]
    emit("\n".join(map(printable, [*lines, *(f"- {line}" for line in details)])))
    if paper:
        claims = (f"{each.verdict:>13}  {each.wording} {each.tally}" for each in paper.claims)
        emit("\n".join(["", *map(printable, claims)]))
        tables = [*paper.tables, *(claim.evidence for claim in paper.claims)]
    else:
        equal_budgets = [
            each for pooled in analysis.equal_budgets.values() for each in pooled.comparisons
        ]
        tables = [
            *content.summaries[:MOST_TABULATED],
            *map(equal_budget_table, equal_budgets[:MOST_TABULATED]),
            *filter(None, map(ranking_table, analysis.pooled_comparisons)),
        ]
    for table in tables:
        _print_table(table)
    if not paper and (unprinted := len(content.summaries[MOST_TABULATED:])):
        emit(f"\n--json has the figures of {unprinted:,} more instances.")


def _fitting_columns(content: "ReportTable", width: int) -> list[int]:
    """Return the columns to print, dropping minor columns until the table fits the width."""
    widths = {}
    for index, (header, *fields) in enumerate(zip(content.headers, *content.rows, strict=True)):
        parts = " ".join(fields).split() if index < content.text_columns else fields
        widths[index] = 2 + max(map(len, ["", *header.split(), *parts]))
    for headers in content.minor:
        if sum(widths.values()) > width:
            widths = {at: each for at, each in widths.items() if content.headers[at] not in headers}
    return list(widths)


def _print_table(content: "ReportTable") -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    console = rich_console()
    if not console.is_terminal:
        console.width = UNWRAPPED_WIDTH
    columns = _fitting_columns(content, console.width)
    for index in columns:
        header = printable(content.headers[index])
        if index < content.text_columns:
            table.add_column(header, overflow="fold")
        else:
            # On a narrow terminal a field may wrap, but never within a number.
            words = (word for row in content.rows for word in row[index].split())
            longest = max(map(len, words), default=0)
            table.add_column(header, justify="right", min_width=longest, overflow="fold")
    for index, row in enumerate(content.rows):
        fields = (printable(row[column]) for column in columns)
        table.add_row(*fields, style="bold" if index in content.strong else None)
    with console.capture() as captured:
        console.print(table, crop=False)
    emit(f"\n{printable(content.title)}\n{captured.get()}{printable(content.note)}".rstrip())
