"""Plot one result: its convergence, and its tour if the problem has coordinates.

`Result.plot` calls `make_figure`, and the option `plot` calls `write_plot`.
"""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuga.formats.files import PathLike, atomic_write
from gpuga.problem.metrics import Floats
from gpuga.problem.model import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_EXTENSIONS = (".png", ".svg", ".pdf")
BLUE, ORANGE, GREEN = "#2166ac", "#e08214", "#1b7837"
INK, GREY, FAINT = "#1f2933", "#616e7c", "#e4e7eb"
# Names come from users' files, so neither Matplotlib nor TeX may read them as formulas.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MAX_LABELS, LONGEST_LABEL, LONGEST_NAME = 40, 24, 40
MOST_POINTS = 2000
# Past this many cities the dots hide the tour, and a vector file would be too large to open.
MAX_DOTS = 20_000
EDGES_PER_LINE = 5000


def write_plot(path: PathLike, problem: Problem, result: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = make_figure(problem, result)
        with atomic_write(path) as file:
            figure.savefig(
                file,
                format=Path(path).suffix[1:].lower(),
                dpi=150 if result.cities <= MAX_DOTS else 300,
            )


def make_figure(problem: Problem, result: Any) -> "Figure":
    from matplotlib.figure import Figure

    has_map = problem.coordinates is not None
    figure = Figure(figsize=(11 if has_map else 7, 5), facecolor="white")
    figure.set_layout_engine("constrained", w_pad=0.15, h_pad=0.08)
    cities = "1 city" if result.cities == 1 else f"{result.cities:,} cities"
    title = f"{_shortened(result.name, LONGEST_NAME)}: {cities}, {_length_and_gap(result)}"
    figure.suptitle(title, color=INK, fontsize=13, fontweight="bold", **LITERAL)
    if has_map:
        tour_axes, curve_axes = figure.subplots(1, 2, width_ratios=(6, 5))
        _draw_tour(tour_axes, problem, result)
    else:
        curve_axes = figure.subplots()
    _draw_convergence(curve_axes, result)
    return figure


def _length_and_gap(result: Any) -> str:
    is_whole = isinstance(result.length, int) or result.length >= 1e6
    length = f"length {result.length:{',.0f' if is_whole else ',.6g'}}"
    if result.gap is None:
        return length
    return f"{length}, {result.gap:.3g}% above the optimum" if result.gap else f"{length}, optimal"


def _shortened(text: str, longest: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _draw_tour(axes: "Axes", problem: Problem, result: Any) -> None:
    from matplotlib.lines import Line2D

    assert problem.coordinates is not None
    points = problem.coordinates[result.tour].astype(np.float64)
    is_open = result.settings["open"]
    if problem.geographic:
        points[:, 0] = _unwrap_longitudes(points[:, 0])
    line = points if is_open else np.vstack([points, points[:1]])
    # Use thinner lines for more cities.
    line_width = min(1.6, max(0.3, 36 / math.sqrt(len(points))))
    is_dense = len(points) > MAX_DOTS
    if is_dense:
        line_width = 45 / math.sqrt(len(points))
        axes.update_datalim([points.min(axis=0), points.max(axis=0)])
    else:
        axes.plot(
            *points.T, "o", color=INK, markersize=2.2 * line_width, markeredgewidth=0, zorder=3
        )
    ends = points[[0, -1]] if is_open else points[:1]
    for (x, y), marker in zip(ends, "os", strict=False):
        axes.plot(x, y, marker, color=ORANGE, markersize=8, markeredgecolor="white", zorder=4)
    line = _split_at_map_edge(line) if problem.geographic else line
    # `add_artist` does not widen the axes, so an edge that leaves the map is clipped at its border.
    # The Agg backend draws many short lines much faster than one long line.
    step = EDGES_PER_LINE if is_dense else len(line)
    for first in range(0, max(1, len(line) - 1), step):
        x, y = line[first : first + step + 1].T
        axes.add_artist(Line2D(x, y, color=BLUE, linewidth=line_width, rasterized=is_dense))
    axes.margins(0.04)
    if len(points) <= MAX_LABELS:
        _label(axes, points, [problem.labels[city] for city in result.tour])
    aspect = 1.0
    if problem.geographic:
        middle = (points[:, 1].min() + points[:, 1].max()) / 2
        aspect = 1 / max(0.1, math.cos(math.radians(middle)))
        axes.locator_params(steps=[1, 2, 3, 6, 10])  # tick steps that divide 360
        axes.xaxis.set_major_formatter(_longitude)
        axes.yaxis.set_major_formatter(_latitude)
    axes.set_aspect(aspect, adjustable="datalim")
    _style(axes, "Best path" if is_open else "Best tour")


def _label(axes: "Axes", points: Floats, labels: list[str]) -> None:
    axes.margins(0.1)
    for (x, y), label in zip(points, labels, strict=True):
        text = axes.annotate(
            _shortened(label, LONGEST_LABEL),
            (x, y),
            xytext=(0, 5),
            textcoords="offset points",
            horizontalalignment="center",
            color=INK,
            fontsize=8,
            zorder=5,
            **LITERAL,
        )
        text.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5})


def _unwrap_longitudes(longitudes: Floats) -> Floats:
    """Put the map's border in the widest gap between longitudes, so that Fiji lies beside Samoa."""
    wrapped = longitudes % 360
    ordered = np.sort(wrapped)
    westernmost = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
    return np.where(wrapped < westernmost, wrapped + 360, wrapped)


def _split_at_map_edge(line: Floats) -> Floats:
    """Draw an edge that crosses the map's border as two pieces, one on each side."""
    eastward = np.diff(line[:, 0])
    for edge in np.flatnonzero(np.abs(eastward) > 180)[::-1]:
        shift = np.array([math.copysign(360, eastward[edge]), 0])
        pieces = np.array([line[edge + 1] - shift, (np.nan, np.nan), line[edge] + shift])
        line = np.insert(line, edge + 1, pieces, axis=0)
    return line


def _longitude(angle: float, _: object) -> str:
    return _degrees((angle + 180) % 360 - 180, "E", "W")


def _latitude(angle: float, _: object) -> str:
    return _degrees(angle, "N", "S") if abs(angle) <= 90 else ""


def _degrees(angle: float, positive: str, negative: str) -> str:
    size = abs(round(angle, 6))
    return f"{size:.9g}°" + ("" if size in (0, 180) else positive if angle > 0 else negative)


def _draw_convergence(axes: "Axes", result: Any) -> None:
    history = _downsampled(result.history)
    generations, marker = history["generation"], "o" if len(history) == 1 else ""
    if not result.settings.get("split"):
        axes.plot(
            generations, history["mean"], color=ORANGE, marker=marker, label="population mean"
        )
    axes.plot(generations, history["best"], color=BLUE, marker=marker, label="best so far", lw=2)
    if result.optimum is not None:
        axes.axhline(result.optimum, color=GREY, linestyle="--", linewidth=1, label="optimum")
    axes.set_xlabel("round" if result.settings.get("split") else "generation", color=GREY)
    axes.set_ylabel("length" if result.objective is None else "objective", color=GREY)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.margins(x=0.01)
    axes.grid(axis="y", color=FAINT)
    settings = result.settings
    crossover = settings["crossover"].partition(":")[0]
    size = "in cells" if settings.get("split") else f"{settings['population']:,} tours"
    size = f"restarts from {size}" if settings.get("restarts") else size
    _style(axes, f"Convergence: {crossover}, {size}, seed {result.seed}")
    lines = list(axes.get_lines())
    if settings["diversity"]:
        axes = axes.twinx()
        lines += axes.plot(generations, history["diversity"], ":", color=GREEN, label="diversity")
        axes.set_ylabel("distinct edges in the population", color=GREEN)
        axes.set_ylim(0, 1.05 * history["diversity"].max() + 1)
        _style(axes, "")
    axes.legend(handles=lines, loc="upper right", edgecolor="none", labelcolor=INK, fontsize=9)


def _downsampled(history: Any) -> Any:
    """At most MOST_POINTS evenly spaced rows of the history, including the first and the last."""
    rows = np.linspace(0, len(history) - 1, min(len(history), MOST_POINTS))
    return history[rows.round().astype(np.int64)]


def _style(axes: "Axes", title: str) -> None:
    axes.set_title(title, loc="left", color=GREY, fontsize=10)
    axes.tick_params(color=FAINT, labelcolor=GREY, labelsize=8)
    for spine in axes.spines.values():
        spine.set_color(FAINT)
