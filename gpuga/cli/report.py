"""`gpuga report`, and a report as the terminal shows it."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpuga.cli.console import emit, logger, printable, quiet_option, rich_console

if TYPE_CHECKING:
    from gpuga.reports.content import Report
    from gpuga.reports.tables import Table

UNWRAPPED_WIDTH = 200


@click.command()
@click.argument("folder", metavar="DIR")
@quiet_option
def report(folder: str) -> None:
    """Print a sweep's conclusion and tables.

    It also writes DIR/report.html.
    """
    write_and_print(Path(folder))


def write_and_print(folder: Path) -> None:
    from gpuga import experiments

    content = experiments.report(folder)
    _print_report(content)
    logger.info("The report is %s", content.page)


def _print_report(content: "Report") -> None:
    paper = content.reproduction
    headline, *grounds = paper.conclusion if paper else content.conclusion
    lines = [content.title, content.scope, *content.caveats, "", headline]
    emit("\n".join(map(printable, [*lines, *(f"- {line}" for line in grounds)])))
    if paper:
        claims = (f"{each.verdict:>13}  {each.wording} {each.tally}" for each in paper.claims)
        emit("\n".join(["", *map(printable, claims)]))
        tables = [*paper.tables, *(claim.evidence for claim in paper.claims)]
    else:
        tables = [*content.summaries, *filter(None, [content.standings])]
    for table in tables:
        _print_table(table)


def _print_table(content: "Table") -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(map(printable, content.headers)):
        if place < content.text_columns:
            table.add_column(header, overflow="fold")
        else:
            # On a narrow terminal a cell may wrap, but never within a number.
            words = (word for row in content.rows for word in row[place].split())
            longest = max(map(len, words), default=0)
            table.add_column(header, justify="right", min_width=longest, overflow="fold")
    for place, row in enumerate(content.rows):
        table.add_row(*map(printable, row), style="bold" if place in content.strong else None)
    console = rich_console()
    if not console.is_terminal:
        console.width = UNWRAPPED_WIDTH
    with console.capture() as captured:
        console.print(table, crop=False)
    # A note on bold rows means nothing where there is no bold.
    note = content.note if console.is_terminal or not content.strong else ""
    emit(f"\n{printable(content.title)}\n{captured.get()}{note}".rstrip())
