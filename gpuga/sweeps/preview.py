"""The short HTML table that a notebook shows for a `SweepResult` or a `Report`."""

from collections.abc import Sequence
from html import escape

SHOWN_ROWS = 12


def html_table(
    caption: str, headers: Sequence[str], rows: Sequence[Sequence[str]], total: int
) -> str:
    def line(tag: str, fields: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(field)}</{tag}>' for field in fields)}</tr>"

    body = "".join(line("td", row) for row in rows[:SHOWN_ROWS])
    more = f"<p>and {total - SHOWN_ROWS:,} more rows</p>" if total > SHOWN_ROWS else ""
    return f"<p>{escape(caption)}</p><table>{line('th', headers)}{body}</table>{more}"
