"""The charts of one instance, for `reports.outline`: convergence curves and box plots."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from gpuga.reports.budgets import Traces
from gpuga.reports.charts.canvas import (
    GREY,
    Chart,
    Palette,
    add_legend,
    most_lines,
    new_figure,
    shown,
    use_commas,
)
from gpuga.reports.comparisons import EVALUATIONS, InstanceComparison
from gpuga.reports.curves import curve_of
from gpuga.reports.samples import Sample

MOST_CURVES, MOST_BOXES = 8, 24


def instance_charts(
    comparison: InstanceComparison, palette: Palette, traces: Traces
) -> list[Chart]:
    ordered = sorted(comparison.ranked, key=lambda sample: comparison.ranks[sample.label])
    curves = Chart(
        "Convergence",
        "The best length so far. Lines are medians over the runs, and bands span the quartiles."
        + truncation_note(len(ordered), MOST_CURVES),
        partial(_convergence, ordered[:MOST_CURVES], palette, traces),
    )
    caption = "Boxes hold the middle half of the runs, split at the median."
    title, caption = "Final lengths", caption + truncation_note(len(ordered), MOST_BOXES)
    if comparison.criterion == EVALUATIONS:
        title, caption = "Evaluations to the target", f"{caption} Failed runs are left out."
    return [
        curves,
        Chart(title, caption, partial(_boxes, comparison, ordered[:MOST_BOXES], palette)),
    ]


def truncation_note(settings: int, most: int) -> str:
    return f" Only the {most} settings with the best ranks are drawn." if settings > most else ""


def _convergence(samples: Sequence[Sample], palette: Palette, traces: Traces) -> Figure:
    figure = new_figure(3.2)
    left, right = figure.subplots(1, 2, sharey=True)
    legend = {}
    for sample in samples:
        runs, style = traces(sample.configuration), palette.style(sample.label)
        for axes, against in ((left, "evaluations"), (right, "generations")):
            curve = curve_of(runs, against)
            axes.fill_between(
                curve.steps, curve.low, curve.high, color=style["color"], alpha=0.18, lw=0
            )
            marker = "o" if len(curve.steps) == 1 else ""
            (legend[sample.label],) = axes.plot(curve.steps, curve.median, marker=marker, **style)
    configuration = samples[0].configuration
    levels = {
        "optimum": (configuration.optimum, ":"),
        "target": (configuration.settings.get("target"), "-."),
    }
    for name, (level, dashes) in levels.items():
        for axes in (left, right) if level else ():
            legend[name] = axes.axhline(level, color=GREY, linestyle=dashes, linewidth=1)
    for axes, name in ((left, "evaluations"), (right, "generation")):
        axes.set_xlabel(name)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        use_commas(axes.xaxis)
    _scale_lengths(left)
    add_legend(figure, legend)
    return figure


def _scale_lengths(axes: Axes) -> None:
    """Use a logarithmic axis if the initial random tours would otherwise flatten the curves."""
    low, high = axes.dataLim.intervaly
    if low > 0 and high > 3 * low:
        axes.set_yscale("log")
        steps = (1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylabel("length")
    use_commas(axes.yaxis)


def _boxes(comparison: InstanceComparison, samples: Sequence[Sample], palette: Palette) -> Figure:
    labels = [shown(sample.label) for sample in samples]
    figure = new_figure(0.8 + (0.1 + 0.15 * most_lines(labels)) * len(samples))
    axes = figure.subplots()
    by_evaluations = comparison.criterion == EVALUATIONS
    parts = axes.boxplot(
        [each.evaluations[each.reached] if by_evaluations else each.lengths for each in samples],
        orientation="horizontal",
        tick_labels=labels,
        widths=0.6,
        patch_artist=True,
        medianprops={"color": "black"},
        whiskerprops={"color": GREY},
        capprops={"color": GREY},
        flierprops={"markersize": 3, "markeredgecolor": GREY},
    )
    for box, fliers, sample in zip(parts["boxes"], parts["fliers"], samples, strict=True):
        colour = palette.style(sample.label)["color"]
        box.set(facecolor=(colour, 0.45), edgecolor=colour)
        # Thousands of outliers would swell the page and add nothing to it.
        outliers = np.unique(fliers.get_xdata())
        outliers = np.append(outliers[:: len(outliers) // 50 + 1], outliers[-1:])
        fliers.set_data(outliers, fliers.get_ydata()[:1].repeat(len(outliers)))
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_xlabel(comparison.criterion)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    use_commas(axes.xaxis)
    return figure
