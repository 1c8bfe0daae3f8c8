"""Print any section's figures for `__main__`: lists as tables, and scalars on one line.

The records of individual runs are only in the JSON file.
"""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from bench.timing import Figures

NOT_PRINTED = ("peers", "commands")
MOST_ROWS_WITH_DETAIL = 10


def show(console: Console, title: str, figures: Any) -> None:
    if isinstance(figures, list):
        _show_rows(console, title, figures)
    elif _have_same_keys(list(figures.values())):
        _show_rows(console, title, [{"": name} | row for name, row in figures.items()])
    else:
        scalars = [
            f"{_words(key)} {_format_value(each)}"
            for key, each in figures.items()
            if _is_scalar(each)
        ]
        if scalars:
            console.print(f"{title}: {', '.join(scalars)}")
        for key, each in figures.items():
            if not _is_scalar(each) and key not in NOT_PRINTED:
                show(console, _words(key), each)


def _show_rows(console: Console, title: str, rows: list[Figures]) -> None:
    if not all(isinstance(row, dict) for row in rows):
        console.print(f"{title}: {', '.join(map(_format_value, rows))}")
        return
    columns = {key: each for row in rows for key, each in row.items() if _is_scalar(each)}
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    for key, example in columns.items():
        heading = _words(key).replace(" ", "\n", 1).replace(" per ", "\nper ")
        table.add_column(heading, justify="left" if isinstance(example, str) else "right")
    for row in rows:
        table.add_row(*(_format_value(row.get(key)) for key in columns))
    console.print(table)
    if len(rows) > MOST_ROWS_WITH_DETAIL:
        return
    for key in dict.fromkeys(key for row in rows for key, each in row.items() if _is_flat(each)):
        labels = list(columns)[:2]
        inner = [{label: row.get(label) for label in labels} | row.get(key, {}) for row in rows]
        _show_rows(console, _words(key), inner)


def _have_same_keys(values: list[Any]) -> bool:
    return bool(values) and all(
        isinstance(each, dict) and each.keys() == values[0].keys() for each in values
    )


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_flat(value: Any) -> bool:
    return isinstance(value, dict) and all(map(_is_scalar, value.values()))


def _words(key: object) -> str:
    return str(key).replace("_", " ")


def _format_value(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else str(value)
