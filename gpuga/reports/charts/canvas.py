"""What the chart modules share: the style, label wrapping, legends, and saving as SVG or PDF."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

WIDTH = 10.0
LINE_LETTERS, MOST_LINES = 48, 3
# Okabe and Ito's colours, which stay apart for colour-blind readers, then three more.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#1f2933"),
    *("#8c6d31", "#7b3294", "#8a94a0"),
)
DASHES = ("-", "--", ":", "-.")
INK, GREY, FAINT = "#1f2933", "#52606d", "#e4e7eb"
FONT = "DejaVu Sans"
STYLE = {
    "text.parse_math": False,  # a label may come from a user's file
    "svg.fonttype": "none",  # so that the browser draws any script
    "svg.hashsalt": "gpuga",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "font.size": 9,
    "font.sans-serif": [FONT, "Helvetica", "Arial"],
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "legend.frameon": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), GREY),
}


@dataclass(frozen=True)
class Chart:
    """A titled figure, which is drawn only when it is saved."""

    title: str
    caption: str
    draw: Callable[[], Figure]

    def svg(self) -> bytes:
        with styled():
            return _save(self.draw(), "svg", ("Date", "Creator", "Format", "Type"))

    def pdf(self) -> bytes:
        with styled():
            figure = self.draw()
            _choose_fonts(figure)
            return _save(figure, "pdf", ("CreationDate", "Creator", "Producer"))


class Palette:
    """Gives each setting one colour and line style for all charts."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._indices = {label: index for index, label in enumerate(labels)}

    def style(self, label: str) -> dict[str, Any]:
        cycle, index = divmod(self._indices[label], len(COLOURS))
        return {"color": COLOURS[index], "linestyle": DASHES[cycle % len(DASHES)]}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the report's Matplotlib style, and silence warnings about fonts."""
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)  # Matplotlib logs a note for each fallback font
    try:
        with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # missing glyphs, which the browser supplies
            yield
    finally:
        fonts.setLevel(level)


def _save(figure: Figure, kind: str, stamps: tuple[str, ...]) -> bytes:
    """Return the figure's file without the metadata in `stamps`, so that it is reproducible."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, metadata=dict.fromkeys(stamps))
    return file.getvalue()


def _choose_fonts(figure: Figure) -> None:
    """Give each text installed fonts that cover it, since a PDF must embed its glyphs."""
    for axis in figure.findobj(Axis):  # an axis resets its tick labels when it is drawn
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if labels != (spelt := list(map(_spell_missing_glyphs, labels))):
            axis.set_ticklabels(spelt)
    for text in figure.findobj(Text):
        text.set_text(_spell_missing_glyphs(text.get_text()))
        fonts = filter(None, map(_font_with, text.get_text()))
        text.set_fontfamily(list(dict.fromkeys([FONT, *fonts])))


def _spell_missing_glyphs(text: str) -> str:
    """Replace each character that no installed font has by its code point."""
    return "".join(each if _font_with(each) else f"[U+{ord(each):04X}]" for each in text)


@cache
def _font_with(letter: str) -> str | None:
    if letter.isascii():
        return FONT
    installed = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name != FONT)
    for font in installed:
        if font.style == "normal" and not font.name.startswith("Last Resort"):
            try:
                if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                    return font.name
            except (OSError, RuntimeError):  # removed since Matplotlib listed it, or a bitmap font
                continue
    return None


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure((width, height), layout="constrained")


def shown(label: str, letters: int = LINE_LETTERS) -> str:
    """Wrap a label. Shorten a long label in the middle, as labels often differ at their ends."""
    text = "".join(letter if letter.isprintable() else " " for letter in label)
    if len(text) > (most := letters * MOST_LINES - letters // 2):
        text = f"{text[: most // 2]}…{text[-most // 2 :]}"
    return "\n".join(textwrap.wrap(text, letters))


def most_lines(labels: Sequence[str]) -> int:
    return max((label.count("\n") + 1 for label in labels), default=1)


def widest_line(labels: Sequence[str]) -> int:
    """Return the widest line's length, counting each East Asian character twice."""
    lines = (line for label in labels for line in label.split("\n"))
    return max(sum(1 + (letter >= "\u2e80") for letter in line) for line in lines)


def use_commas(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def add_legend(figure: Figure, lines: dict[str, Line2D]) -> None:
    """Add a legend below the chart, and make the figure taller to fit it."""
    labels = [shown(label) for label in lines]
    columns = max(1, 130 // (widest_line(labels) + 9))
    rows = -(-len(labels) // columns)
    figure.set_figheight(figure.get_figheight() + rows * (0.06 + 0.14 * most_lines(labels)))
    # Matplotlib would drop a label that starts with an underscore.
    legend = figure.legend(
        lines.values(), ["x"] * len(labels), loc="outside lower center", ncols=columns
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
