"""A table of text, which the terminal, the page, Markdown and LaTeX each show in their own way."""

import math
from dataclasses import dataclass

NOTHING = "–"
INFINITY = "∞"


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  # those after them hold numbers
    strong: frozenset[int] = frozenset()  # the rows to draw the eye to
    strong_cells: frozenset[tuple[int, int]] = frozenset()  # likewise, by row and column
    minor: tuple[tuple[str, ...], ...] = ()  # the headers that a narrow terminal gives up, in turn


def show_length(length: float | None, like: float | None = None) -> str:
    """To five figures of `like`, so that a column shares its decimals."""
    if length is None:
        return NOTHING
    size = abs(like or length) or 1.0
    if not 1e-4 <= size < 1e15:
        return f"{length:.5g}"
    return f"{length:,.{max(0, 4 - math.floor(math.log10(size)))}f}"


def show_count(count: float) -> str:
    return f"{count:,.0f}" if math.isfinite(count) else INFINITY


def show_percent(percent: float) -> str:
    return f"{percent:,.2f}" if abs(percent) < 100 else show_count(percent)


def show_p(p: float) -> str:
    """Rounded down near 5%, so that a p below it is never shown as 0.050."""
    if p < 0.001:
        return f"{p:.1e}" if p > 1e-99 else "<1e-99"
    return f"{min(p, 0.049) if p < 0.05 else p:.3f}"


def show_seconds(seconds: float) -> str:
    return f"{seconds:.3g}" if seconds < 100 else f"{seconds:,.0f}"
