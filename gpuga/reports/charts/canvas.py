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
from matplotlib.ticker import FuncFormatter, MaxNLocator

NARROW_INCHES = 5.0  # a narrower figure gets a smaller font, and its panels are stacked
FONT_POINTS, NARROW_FONT_POINTS = 9, 7
LETTERS_PER_INCH_AT_ONE_POINT = 117
LINE_LETTERS, LABEL_LETTERS = 48, 120  # the most in one line of a label, and in all its lines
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
    "font.sans-serif": [FONT, "Helvetica", "Arial"],
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "legend.frameon": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), GREY),
}


@dataclass(frozen=True)
class Canvas:
    """The width at which charts are drawn, and the layout that follows from it.

    A chart for a journal's column is laid out afresh, since shrinking it would shrink its text.
    """

    inches: float = 10.0

    @property
    def is_narrow(self) -> bool:
        return self.inches < NARROW_INCHES

    @property
    def font_points(self) -> int:
        return NARROW_FONT_POINTS if self.is_narrow else FONT_POINTS

    @property
    def letters(self) -> int:
        """About how many characters fit across a figure."""
        return int(self.inches * LETTERS_PER_INCH_AT_ONE_POINT / self.font_points)

    @property
    def has_short_axes(self) -> bool:
        """Whether an axis has room for only a few long numbers."""
        return self.letters < 100

    def figure(self, height: float) -> Figure:
        """Return an empty figure. `height` is in inches at the usual font size."""
        return Figure((self.inches, height * self.font_points / FONT_POINTS), layout="constrained")

    def wrap(self, label: str, share: float = 0.4) -> str:
        """Wrap a label to a share of the figure's width.

        A very long label is shortened in the middle, since labels often differ at their ends.
        """
        letters = min(LINE_LETTERS, int(share * self.letters))
        text = "".join(letter if letter.isprintable() else " " for letter in label)
        if len(text) > LABEL_LETTERS:
            text = f"{text[: LABEL_LETTERS // 2]}…{text[-LABEL_LETTERS // 2 :]}"
        return "\n".join(textwrap.wrap(text, letters))

    def number_ticks(self, axis: Axis, most: int, integer: bool = False) -> None:
        """Put at most `most` intervals on an axis, or fewer on a narrow figure."""
        intervals = min(most, 3) if self.has_short_axes else most
        axis.set_major_locator(MaxNLocator(intervals, integer=integer))
        use_commas(axis)

    def add_legend(self, figure: Figure, lines: dict[str, Line2D]) -> None:
        """Add a legend below the chart, and make the figure taller to fit it."""
        labels = [self.wrap(label, 0.75) for label in lines]
        columns = max(1, self.letters // (widest_line(labels) + 9))
        height = -(-len(labels) // columns) * (0.06 + 0.14 * most_lines(labels))
        figure.set_figheight(figure.get_figheight() + height * self.font_points / FONT_POINTS)
        # Matplotlib would drop a label that starts with an underscore.
        legend = figure.legend(
            lines.values(), ["x"] * len(labels), loc="outside lower center", ncols=columns
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


PAGE_CANVAS = Canvas()


@dataclass(frozen=True)
class Chart:
    """A titled figure, which is drawn only when it is saved."""

    title: str
    caption: str
    draw: Callable[[Canvas], Figure]

    def svg(self, canvas: Canvas = PAGE_CANVAS) -> bytes:
        with styled(canvas):
            return _save(self.draw(canvas), "svg", ("Date", "Creator", "Format", "Type"))

    def pdf(self, canvas: Canvas = PAGE_CANVAS) -> bytes:
        with styled(canvas):
            figure = self.draw(canvas)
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
def styled(canvas: Canvas) -> Iterator[None]:
    """Apply the report's Matplotlib style, and silence warnings about fonts."""
    sizes = {"font.size": canvas.font_points}
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)  # Matplotlib logs a note for each fallback font
    try:
        with matplotlib.style.context(["default", STYLE, sizes]), warnings.catch_warnings():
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


def most_lines(labels: Sequence[str]) -> int:
    return max((label.count("\n") + 1 for label in labels), default=1)


def widest_line(labels: Sequence[str]) -> int:
    """Return the widest line's length, counting each East Asian character twice."""
    lines = (line for label in labels for line in label.split("\n"))
    return max(sum(1 + (letter >= "\u2e80") for letter in line) for line in lines)


def use_commas(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
