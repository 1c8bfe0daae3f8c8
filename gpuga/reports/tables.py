"""A table of formatted text, and the number formats that reports use.

The terminal, the HTML page, Markdown and LaTeX each render a `ReportTable` in their own way.
"""

import math
from dataclasses import dataclass

from gpuga.sweeps.contents import released_alias

NOTHING = "–"
INFINITY = "∞"


@dataclass(frozen=True)
class ReportTable:
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  # the leading columns hold text, and the rest hold numbers
    strong: frozenset[int] = frozenset()  # the rows shown in bold
    strong_fields: frozenset[tuple[int, int]] = frozenset()  # bold (row, column) pairs
    # Groups of headers whose columns a narrow terminal drops, the least important group first.
    minor: tuple[tuple[str, ...], ...] = ()

    strong_cells = released_alias("strong_fields")


def show_length(length: float | None, like: float | None = None) -> str:
    """Format a length with the decimals that give `like` five digits, so that columns align."""
    if length is None:
        return NOTHING
    if length == math.inf:  # a user's objective rules out a tour with this value
        return INFINITY
    size = abs(like or length) or 1.0
    if not 1e-4 <= size < 1e15:
        return f"{length:.5g}"
    return f"{length:,.{max(0, 4 - math.floor(math.log10(size)))}f}"


def show_count(count: float) -> str:
    return f"{count:,.0f}" if math.isfinite(count) else INFINITY


def show_percent(percent: float) -> str:
    return f"{percent:,.2f}" if abs(percent) < 100 else show_count(percent)


def show_p(p: float) -> str:
    """Format a p-value, rounding down near 5% so that a significant p never reads 0.050."""
    if p < 0.001:
        return f"{p:.1e}" if p > 1e-99 else "<1e-99"
    return f"{min(p, 0.049) if p < 0.05 else p:.3f}"


def show_seconds(seconds: float) -> str:
    return f"{seconds:.3g}" if seconds < 100 else f"{seconds:,.0f}"
