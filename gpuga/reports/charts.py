"""An instance's charts, as SVG: convergence, final lengths, and the effect of the population."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gpuga.reports.samples import Curve, Sample
from gpuga.sweeps.contents import Cell, describe_axes

MOST_DRAWN, MOST_PANELS, PANELS_ACROSS = 24, 8, 4
LONGEST_LABEL = 70
WIDTH = 10.0
# Okabe and Ito's colours, which stay apart for colour-blind readers, then three more.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#1f2933"),
    *("#8c6d31", "#7b3294", "#8a94a0"),
)
DASHES = ("-", "--", ":", "-.")
GREY, FAINT = "#52606d", "#e4e7eb"
STYLE = {
    "text.parse_math": False,  # a label may come from a user's file
    "svg.fonttype": "none",
    "svg.hashsalt": "gpuga",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "legend.frameon": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), GREY),
}
CUT = " Only the settings with the shortest tours are drawn."
NUMBERS = "{:,.10g}"


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    svg: bytes


class Palette:
    """One setting picks the colour, the same in every chart. The other axes pick the panel."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        keys = list(dict.fromkeys(key for cell in cells for key in cell.axes))
        first = min(keys, key=lambda key: key in ("population", "generations"), default="")
        self._keys = [key for key in keys if key.partition(".")[0] == first.partition(".")[0]]
        self._series = list(dict.fromkeys(map(self.series, cells)))

    def series(self, cell: Cell) -> str:
        return describe_axes({key: cell.axes[key] for key in cell.axes if key in self._keys})

    def panel(self, cell: Cell, without: str = "") -> str:
        others = (key for key in cell.axes if key not in (*self._keys, without))
        return describe_axes({key: cell.axes[key] for key in others})

    def place(self, cell: Cell) -> int:
        return self._series.index(self.series(cell))

    def colour(self, cell: Cell) -> str:
        return COLOURS[self.place(cell) % len(COLOURS)]


def draw_charts(
    samples: Sequence[Sample], palette: Palette, curve_of: Callable[[Cell], Curve]
) -> list[Chart]:
    shortest = set(sorted(samples, key=lambda sample: sample.mean)[:MOST_DRAWN])
    drawn = [sample for sample in samples if sample in shortest]
    crowded = len(drawn) < len(samples)
    many_panels = len({palette.panel(sample.cell) for sample in drawn}) > MOST_PANELS
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs, which the browser draws
        charts = [
            _chart(
                "Convergence",
                "The best length so far: the median run, in a band of the middle half."
                + CUT * (crowded or many_panels),
                _convergence(drawn, palette, curve_of),
            ),
            _chart(
                "Final lengths",
                "Boxes hold the middle half of the runs, split at the median." + CUT * crowded,
                _boxes(drawn, palette),
            ),
        ]
        if lines := _population_lines(samples):
            caption = "The mean final length, with its 95% confidence interval."
            caption += CUT * (
                len(lines) == len(COLOURS) and sum(map(len, lines.values())) < len(samples)
            )
            charts.append(_chart("Population size", caption, _populations(lines, palette)))
    return charts


def _chart(title: str, caption: str, figure: Figure) -> Chart:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Chart(title, caption, svg.getvalue())


def _convergence(
    samples: Sequence[Sample], palette: Palette, curve_of: Callable[[Cell], Curve]
) -> Figure:
    panels: dict[str, list[Sample]] = {}
    for sample in samples:
        panels.setdefault(palette.panel(sample.cell), []).append(sample)
    panels = _shortest(panels, MOST_PANELS)
    across = 2 if len(panels) == PANELS_ACROSS else min(len(panels), PANELS_ACROSS)
    down = math.ceil(len(panels) / across)
    figure = Figure((WIDTH, 0.8 + 2.7 * down), layout="constrained")
    grid = figure.subplots(down, across, sharey=True, squeeze=False)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    legend = {}
    for axes, (name, members) in zip(grid.flat, panels.items(), strict=False):
        for sample in members:
            curve, colour = curve_of(sample.cell), palette.colour(sample.cell)
            axes.fill_between(
                curve.generations, curve.low, curve.high, color=colour, alpha=0.18, linewidth=0
            )
            marker = "o" if len(curve.generations) == 1 else ""
            (line,) = axes.plot(curve.generations, curve.median, color=colour, marker=marker)
            legend[palette.series(sample.cell)] = line
        axes.set(title=_shown(name), xlabel="generation")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if optimum := members[0].cell.optimum:
            legend["optimum"] = axes.axhline(optimum, color=GREY, linestyle=":", linewidth=1)
    _scale_lengths(grid[0, 0])
    _add_legend(figure, legend)
    return figure


def _boxes(samples: Sequence[Sample], palette: Palette) -> Figure:
    figure = Figure((WIDTH, 0.8 + 0.25 * len(samples)), layout="constrained")
    axes = figure.subplots()
    parts = axes.boxplot(
        [sample.lengths for sample in samples],
        orientation="horizontal",
        tick_labels=[_shown(sample.cell.label) for sample in samples],
        widths=0.6,
        patch_artist=True,
        medianprops={"color": "black"},
        whiskerprops={"color": GREY},
        capprops={"color": GREY},
        flierprops={"markersize": 3, "markeredgecolor": GREY},
    )
    for box, fliers, sample in zip(parts["boxes"], parts["fliers"], samples, strict=True):
        colour = palette.colour(sample.cell)
        box.set(facecolor=(colour, 0.45), edgecolor=colour)
        # Thousands of outliers would swell the page and add nothing to it.
        outliers = np.unique(fliers.get_xdata())
        outliers = np.append(outliers[:: len(outliers) // 50 + 1], outliers[-1:])
        fliers.set_data(outliers, fliers.get_ydata()[:1].repeat(len(outliers)))
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_xlabel("length")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: NUMBERS.format(value)))
    return figure


def _population_lines(samples: Sequence[Sample]) -> dict[str, list[Sample]]:
    """The settings that differ only in their population."""
    lines: dict[str, list[Sample]] = {}
    for sample in sorted(samples, key=lambda sample: sample.cell.settings["population"]):
        others = {key: value for key, value in sample.cell.axes.items() if key != "population"}
        lines.setdefault(describe_axes(others), []).append(sample)
    return _shortest({name: line for name, line in lines.items() if len(line) > 1}, len(COLOURS))


def _shortest(groups: dict[str, list[Sample]], most: int) -> dict[str, list[Sample]]:
    kept = sorted(groups, key=lambda name: min(each.mean for each in groups[name]))[:most]
    return {name: group for name, group in groups.items() if name in kept}


def _populations(lines: dict[str, list[Sample]], palette: Palette) -> Figure:
    figure = Figure((WIDTH, 3.5), layout="constrained")
    axes = figure.subplots()
    panels = list(
        dict.fromkeys(palette.panel(line[0].cell, "population") for line in lines.values())
    )
    legend, ticks = {}, set()
    for name, line in lines.items():
        sizes, cell = [sample.cell.settings["population"] for sample in line], line[0].cell
        dashes = DASHES[panels.index(palette.panel(cell, "population")) % len(DASHES)]
        look: dict[str, Any] = {"color": palette.colour(cell), "linestyle": dashes, "marker": "o"}
        margins = [sample.summary.margin or 0 for sample in line]
        axes.errorbar(sizes, [each.mean for each in line], margins, capsize=3, ms=4, **look)
        legend[name] = Line2D([], [], markersize=4, **look)
        ticks.update(sizes)
    axes.set(xscale="log", xlabel="population")
    shown = sorted(ticks)[:: len(ticks) // 12 + 1]
    axes.set_xticks(shown, [f"{size:,}" for size in shown])
    axes.xaxis.set_minor_locator(NullLocator())
    _scale_lengths(axes)
    _add_legend(figure, legend)
    return figure


def _scale_lengths(axes: Axes) -> None:
    """Random tours are many times longer than good ones, and would squash them on a plain scale."""
    panels = axes.get_shared_y_axes().get_siblings(axes)
    low = min(panel.dataLim.ymin for panel in panels)
    high = max(panel.dataLim.ymax for panel in panels)
    if low > 0 and high > 3 * low:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1,))
        )
        axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylabel("length")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: NUMBERS.format(value)))


def _add_legend(figure: Figure, lines: dict[str, Line2D]) -> None:
    names = [name for name in sorted(lines, key=lambda name: name == "optimum") if name]
    if names:
        labels = [_shown(name) for name in names]
        columns = max(1, 140 // (max(map(len, labels)) + 9))
        handles = [lines[name] for name in names]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def _shown(label: str) -> str:
    """XML has no way to write a control character."""
    text = "".join(letter if letter.isprintable() else " " for letter in label)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"
