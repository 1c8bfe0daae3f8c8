"""The charts over all instances, for `reports.outline`: ranks, the ECDF and the axes' effects."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from gpuga.reports.budgets import Traces
from gpuga.reports.charts.canvas import (
    COLOURS,
    GREY,
    INK,
    Canvas,
    Chart,
    Palette,
    most_lines,
    use_commas,
    widest_line,
)
from gpuga.reports.charts.instance_charts import MOST_CURVES, truncation_note
from gpuga.reports.comparisons import MOST_SETTINGS_PAIRED, Dominance, PooledComparison
from gpuga.reports.curves import CURVE_POINTS, TARGET_GAPS, first_hits
from gpuga.reports.effects import Effect, show_level
from gpuga.reports.tables import show_percent

MOST_INSTANCES_IN_ECDF = 200


def rank_chart(pooled: PooledComparison) -> Chart | None:
    if len(pooled.complete) < 2 or len(pooled.labels) > MOST_SETTINGS_PAIRED:
        return None
    caption = (
        "Each setting's mean rank, with the leader in bold. A bar joins neighbours of which none "
        "significantly beats another, by the pairwise tests over the instances."
    )
    return Chart("Mean-rank diagram", caption, partial(_ranks, pooled))


def cliques(dominance: Dominance) -> list[tuple[int, int]]:
    """Return the first and last index of each maximal range of settings that do not differ."""
    labels, found = dominance.labels, [(0, 0)]
    separated = {frozenset(win) for win in dominance.wins}
    for first in range(len(labels)):
        last = max(
            end
            for end in range(first, len(labels))
            if separated.isdisjoint(map(frozenset, combinations(labels[first : end + 1], 2)))
        )
        if last > max(first, found[-1][1]):
            found.append((first, last))
    return found[1:]


def _ranks(pooled: PooledComparison, canvas: Canvas) -> Figure:
    """Draw each setting on a row of its own, so that labels cannot overlap when ranks are close."""
    dominance, bars = pooled.dominance, cliques(pooled.dominance)
    labels = [canvas.wrap(label) for label in dominance.labels]
    ranks, rows = [pooled.mean_ranks[label] for label in dominance.labels], range(len(labels))
    figure = canvas.figure(0.8 + (0.1 + 0.15 * most_lines(labels)) * len(labels))
    axes, margin = figure.subplots(1, 2, sharey=True, width_ratios=[36, 2 + len(bars)])
    axes.plot(ranks, rows, "o", color=COLOURS[0])
    for row, rank in enumerate(ranks):
        axes.annotate(f"{rank:.2f}", (rank, row), (7, 0), textcoords="offset points", va="center")
    for index, (first, last) in enumerate(bars):
        margin.plot([index, index], [first, last], color=INK, linewidth=3, solid_capstyle="round")
    margin.set_xlim(-1, len(bars))
    margin.set_axis_off()
    axes.set_yticks(rows, labels)
    for text, label in zip(axes.get_yticklabels(), dominance.labels, strict=True):
        text.set_fontweight("bold" if label in dominance.leaders else "normal")
    pad = 10 * len(labels) / canvas.letters * (2 if canvas.is_narrow else 1)  # for the numbers
    axes.set(
        xlabel="mean rank", xlim=(1 - pad / 4, len(labels) + pad), ylim=(len(labels) - 0.5, -0.5)
    )
    axes.set_xticks(range(1, len(labels) + 1, 1 + 10 * len(labels) // (2 * canvas.letters)))
    return figure


def ecdf_chart(pooled: PooledComparison, palette: Palette, traces: Traces) -> Chart | None:
    if not pooled.complete:
        return None
    caption = (
        f"The share of runs and targets reached (ECDF). There are {len(TARGET_GAPS)} targets, from "
        "1,000% to 0.1% above the optimum, or above the best value found if no optimum is known."
        + truncation_note(len(pooled.labels), MOST_CURVES)
    )
    if len(pooled.complete) > MOST_INSTANCES_IN_ECDF:
        caption += f" It uses the first {MOST_INSTANCES_IN_ECDF} instances."
    return Chart("Targets reached", caption, partial(_ecdf, pooled, palette, traces))


def _ecdf(pooled: PooledComparison, palette: Palette, traces: Traces, canvas: Canvas) -> Figure:
    figure = canvas.figure(3.2)
    axes, legend = figure.subplots(), {}
    comparisons = pooled.complete[:MOST_INSTANCES_IN_ECDF]
    references = [
        comparison.configuration.optimum or min(sample.summary.best for sample in comparison.ranked)
        for comparison in comparisons
    ]
    for label in pooled.labels[:MOST_CURVES]:
        runs = [traces(comparison.samples[label].configuration) for comparison in comparisons]
        hits = [np.sort(first_hits(*each)) for each in zip(runs, references, strict=True)]
        first = max(1.0, min(each[0].evaluations[0] for each in runs))
        last = max(first, *(trace.evaluations[-1] for each in runs for trace in each))
        steps = np.geomspace(first, last, CURVE_POINTS)
        shares = 100 * np.mean([each.searchsorted(steps, "right") / len(each) for each in hits], 0)
        style = palette.style(label)
        (legend[label],) = axes.step(
            steps, shares, "o", where="post", markevery=[-1], ms=4, **style
        )
    axes.set(xscale="log", xlabel="evaluations", ylabel="targets reached, %")
    axes.set_ylim(bottom=0)
    low, high = axes.get_xlim()
    if high < 100 * low:  # too narrow to hold two powers of ten
        axes.set_xlim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    if canvas.has_short_axes:  # 10M instead of 10,000,000
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    else:
        use_commas(axes.xaxis)
    axes.xaxis.set_minor_formatter(NullFormatter())
    canvas.add_legend(figure, legend)
    return figure


def effects_chart(effects: Sequence[Effect], caption: str) -> Chart:
    return Chart("Effect of each axis", caption, partial(_effects, effects))


def _effects(effects: Sequence[Effect], canvas: Canvas) -> Figure:
    names = [[canvas.wrap(show_level(level)) for level in effect.levels(0)] for effect in effects]
    heights = [0.3 + len(each) * (0.08 + 0.15 * most_lines(each)) for each in names]
    figure = canvas.figure(0.5 + sum(heights))
    panels = figure.subplots(len(effects), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, effect, labels in zip(panels, effects, names, strict=True):
        values = [effect.excesses[level,] for level in effect.levels(0)]
        widths = np.nan_to_num(values, posinf=0)
        bars = axes.barh(range(len(values)), widths, 0.65, color=COLOURS[0], tick_label=labels)
        axes.bar_label(bars, [show_percent(value) for value in values], padding=3)
        axes.set_title(canvas.wrap(effect.axes[0]), loc="left", fontweight="bold")
        axes.invert_yaxis()
        axes.grid(visible=False, axis="y")
        axes.margins(x=0.25 if canvas.is_narrow else 0.1)
    panels[-1].set_xlabel("excess, %")
    panels[-1].set_xlim(left=0)
    canvas.number_ticks(panels[-1].xaxis, 6)
    return figure


def heat_map(effect: Effect, caption: str) -> Chart:
    return Chart(f"Heat map of {' and '.join(effect.axes)}", caption, partial(_heat, effect))


def _heat(effect: Effect, canvas: Canvas) -> Figure:
    # The axis with the wider labels goes down the side, where there is room.
    texts = [[canvas.wrap(show_level(level)) for level in effect.levels(axis)] for axis in (0, 1)]
    down, across = sorted((0, 1), key=lambda axis: -len(texts[axis]) * widest_line(texts[axis]))
    rows, columns = effect.levels(down), effect.levels(across)
    values = np.array(
        [
            [
                effect.excesses.get((row, each) if down == 0 else (each, row), np.nan)
                for each in columns
            ]
            for row in rows
        ]
    )
    room = (canvas.letters - widest_line(texts[down]) - 8) // len(columns)  # letters under a column
    is_crowded = widest_line(texts[across]) + 2 > room
    height = 0.9 + len(rows) * (0.2 + 0.15 * most_lines(texts[down]))
    figure = canvas.figure(height + is_crowded * 0.075 * widest_line(texts[across]))
    axes = figure.subplots()
    top = float(values[np.isfinite(values)].max(initial=0)) or 1.0
    axes.pcolormesh(np.minimum(values, top), cmap="Blues", vmin=0, vmax=top, edgecolors="white")
    for (row, column), value in np.ndenumerate(values):
        text = "not run" if np.isnan(value) else show_percent(value)
        style = {
            "color": "white" if value > 0.6 * top else INK,
            "fontsize": "medium" if room > 7 else "x-small",
        }
        axes.text(column + 0.5, row + 0.5, text, style, ha="center", va="center")
    axes.set_xticks(np.arange(len(columns)) + 0.5, texts[across], rotation=90 * is_crowded)
    axes.set_yticks(np.arange(len(rows)) + 0.5, texts[down])
    axes.set(xlabel=canvas.wrap(effect.axes[across]), ylabel=canvas.wrap(effect.axes[down]))
    axes.invert_yaxis()
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=GREY)
    return figure
