"""The charts of one instance, for `reports.outline`: curves over time, and box plots."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from gpuga.reports.budgets import Traces
from gpuga.reports.charts.canvas import (
    GREY,
    Canvas,
    Chart,
    Palette,
    most_lines,
    use_commas,
)
from gpuga.reports.comparisons import EVALUATIONS, InstanceComparison
from gpuga.reports.curves import curve_of
from gpuga.reports.samples import Sample
from gpuga.reports.terms import terms_for

MOST_CURVES, MOST_BOXES = 8, 24
BANDS = "Lines are medians over the runs, and bands span the quartiles."


def instance_charts(
    comparison: InstanceComparison, palette: Palette, traces: Traces
) -> list[Chart]:
    """Return the convergence, a chart of each recorded measure, and the box plots."""
    ordered = sorted(comparison.ranked, key=lambda sample: comparison.ranks[sample.label])
    terms = terms_for(comparison.configuration)

    def curves(title: str, subject: str, column: str, samples: list[Sample]) -> Chart:
        caption = f"{subject} {BANDS}{truncation_note(len(samples), MOST_CURVES)}"
        return Chart(
            title, caption, partial(_curves, column, samples[:MOST_CURVES], palette, traces)
        )

    charts = [curves("Convergence", f"The best {terms.singular} so far.", "best", ordered)]
    for column in dict.fromkeys(name for each in ordered for name in each.configuration.recorded):
        title, subject = f"Measure {column}", f"The value of your function {column}."
        if column == "diversity":
            title, subject = "Diversity", "The number of distinct edges in the population."
        recording = [sample for sample in ordered if column in sample.configuration.recorded]
        charts.append(
            curves(
                title, f"{subject} A run that has stopped keeps its last value.", column, recording
            )
        )
    caption = "Boxes hold the middle half of the runs, split at the median."
    title, caption = f"Final {terms.plural}", caption + truncation_note(len(ordered), MOST_BOXES)
    if comparison.criterion == EVALUATIONS:
        title, caption = "Evaluations to the target", f"{caption} Failed runs are left out."
    elif any(sample.mean == np.inf for sample in ordered):
        caption += " Infinite values are left out."
    boxes = Chart(title, caption, partial(_boxes, comparison, ordered[:MOST_BOXES], palette))
    return [*charts, boxes]


def truncation_note(settings: int, most: int) -> str:
    return f" Only the {most} settings with the best ranks are drawn." if settings > most else ""


def _curves(
    column: str, samples: Sequence[Sample], palette: Palette, traces: Traces, canvas: Canvas
) -> Figure:
    """Draw a column of the histories against evaluations, and again against generations."""
    figure = canvas.figure(4.4 if canvas.is_narrow else 3.2)
    rows, columns = (2, 1) if canvas.is_narrow else (1, 2)
    first, second = figure.subplots(rows, columns, sharey=True)
    legend = {}
    for sample in samples:
        runs, style = traces(sample.configuration), palette.style(sample.label)
        for axes, against in ((first, "evaluations"), (second, "generations")):
            curve = curve_of(runs, against, column)
            axes.fill_between(
                curve.steps, curve.low, curve.high, color=style["color"], alpha=0.18, lw=0
            )
            marker = "o" if len(curve.steps) == 1 else ""
            (legend[sample.label],) = axes.plot(curve.steps, curve.median, marker=marker, **style)
    configuration, quantity = samples[0].configuration, column
    if column == "best":
        quantity = terms_for(configuration).singular
        levels = {
            configuration.reference_name: (configuration.reference or None, ":"),
            "target": (configuration.settings.get("target"), "-."),
        }
        for name, (level, dashes) in levels.items():
            for axes in (first, second) if level is not None else ():
                legend[name] = axes.axhline(level, color=GREY, linestyle=dashes, linewidth=1)
        _scale_lengths(first)
    use_commas(first.yaxis)
    for axes, name in ((first, "evaluations"), (second, "generation")):
        axes.set_xlabel(name)
        canvas.number_ticks(axes.xaxis, 4, integer=True)
    for axes in (first, second) if canvas.is_narrow else (first,):
        axes.set_ylabel(canvas.wrap(quantity))
    canvas.add_legend(figure, legend)
    return figure


def _scale_lengths(axes: Axes) -> None:
    """Use a logarithmic axis if the initial random tours would otherwise flatten the curves."""
    low, high = axes.dataLim.intervaly
    if low > 0 and high > 3 * low:
        axes.set_yscale("log")
        steps = (1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_minor_locator(NullLocator())


def _boxes(
    comparison: InstanceComparison, samples: Sequence[Sample], palette: Palette, canvas: Canvas
) -> Figure:
    labels = [canvas.wrap(sample.label) for sample in samples]
    figure = canvas.figure(0.8 + (0.1 + 0.15 * most_lines(labels)) * len(samples))
    axes = figure.subplots()
    by_evaluations = comparison.criterion == EVALUATIONS
    values = [
        each.evaluations[each.reached] if by_evaluations else each.lengths for each in samples
    ]
    parts = axes.boxplot(
        [each[np.isfinite(each)] for each in values],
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
    canvas.number_ticks(axes.xaxis, 6)
    return figure
