"""The main effect of each axis of a sweep's grid, and the joint effect of the largest two.

`outline` shows them as a table and charts. They are descriptive averages, and are not tested.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

from gpuga.reports.comparisons import PooledComparison
from gpuga.reports.tables import ReportTable, show_percent
from gpuga.sweeps.contents import Configuration, describe_axes
from gpuga.words import join_words

MOST_LEVELS = 24
TOO_MANY_LEVELS = f"An axis with over {MOST_LEVELS} values is not drawn."
CONFOUNDED = (
    "Where axes vary together, their effects cannot be told apart. To estimate an axis's effect, "
    "run all its values with the other axes held fixed."
)

Level = str | float


@dataclass(frozen=True)
class Effect:
    """The mean excess at each level of one axis, or at each combination of levels of two.

    A setting's excess is its median's percentage above the instance's lowest median. It is averaged
    over the instances and over the other axes.
    """

    axes: tuple[str, ...]
    excesses: dict[tuple[Level, ...], float]

    @property
    def spread(self) -> float:
        low, high = min(self.excesses.values()), max(self.excesses.values())
        return high - low if high > low else 0.0

    def levels(self, axis: int) -> list[Level]:
        levels = list(dict.fromkeys(key[axis] for key in self.excesses))
        return levels if any(isinstance(each, str) for each in levels) else sorted(levels)


@dataclass(frozen=True)
class AxisEffects:
    main: list[Effect]  # one for each axis whose effect can be estimated
    joint: Effect | None  # of the two axes that matter most
    omissions: list[str]  # sentences that name the other axes, and say why they are left out


def find_effects(pooled: PooledComparison, configurations: list[Configuration]) -> AxisEffects:
    """Estimate the axes' effects. Text levels keep the order that `configurations` gives them."""
    excesses = pooled.median_excesses
    points = _points({each.label: each for each in configurations if each.label in excesses})
    counts = {
        axis: count
        for axis in next(iter(points.values()), {})
        if (count := len({point[axis] for point in points.values()})) > 1
    }
    main = [effect for axis in counts if (effect := _effect((axis,), points, excesses))]
    shown = {effect.axes[0] for effect in main}
    omissions = _explain_omissions({axis: counts[axis] for axis in counts if axis not in shown})
    if len(counts) == 1 and any(
        isinstance(level, str) for each in main for level in each.levels(0)
    ):
        return AxisEffects([], None, [])  # the effect would only repeat the table of settings
    ordered = sorted(main, key=lambda effect: -effect.spread)
    joint = (_effect(a.axes + b.axes, points, excesses) for a, b in combinations(ordered, 2))
    return AxisEffects(main, next(filter(None, joint), None), omissions)


def _explain_omissions(level_counts: dict[str, int]) -> list[str]:
    reasons: dict[str, list[str]] = defaultdict(list)
    for axis, count in level_counts.items():
        reasons[TOO_MANY_LEVELS if count > MOST_LEVELS else CONFOUNDED].append(axis)
    return [
        f"“Effect of each axis” leaves out {join_words(axes)}. {reason}"
        for reason, axes in reasons.items()
    ]


def _points(configurations: dict[str, Configuration]) -> dict[str, dict[str, Level]]:
    """Return each setting's level on each axis.

    A parameter that only some operators have is merged into the axis of its operator.
    """
    keys = list(
        dict.fromkeys(
            key for configuration in configurations.values() for key in configuration.axes
        )
    )
    partial = [
        k for k in keys if "." in k and any(k not in c.axes for c in configurations.values())
    ]
    axes: dict[str, list[str]] = defaultdict(list)
    for key in keys:
        axes[key.partition(".")[0] if key in partial else key].append(key)
    return {
        label: {axis: _level(configuration, axis, members) for axis, members in axes.items()}
        for label, configuration in configurations.items()
    }


def _level(configuration: Configuration, axis: str, keys: list[str]) -> Level:
    if keys == [axis] and axis in configuration.axes:
        return configuration.axes[axis]
    given = describe_axes(
        {key: configuration.axes[key] for key in keys if key in configuration.axes}
    )
    value = configuration.settings.get(axis)
    return given or (value if isinstance(value, int | float | str) else "none")


def _effect(
    axes: tuple[str, ...], points: dict[str, dict[str, Level]], excesses: dict[str, float]
) -> Effect | None:
    """Average over the combinations of the other axes that were run with every level of `axes`.

    Including the other combinations would confound the effect. Return None if there is no such
    combination, or if there are too many levels to show.
    """
    contexts: dict[tuple[Level, ...], dict[tuple[Level, ...], float]] = defaultdict(dict)
    for label, point in points.items():
        rest = tuple(level for axis, level in point.items() if axis not in axes)
        contexts[rest][tuple(point[axis] for axis in axes)] = excesses[label]
    keys = dict.fromkeys(key for context in contexts.values() for key in context)
    whole = [context for context in contexts.values() if len(context) == len(keys)]
    effect = Effect(axes, {key: fmean(each[key] for each in whole) for key in keys if whole})
    counts = [len(effect.levels(axis)) for axis in range(len(axes))]
    return effect if all(1 < count <= MOST_LEVELS for count in counts) else None


def show_level(level: Level) -> str:
    return level if isinstance(level, str) else f"{level:,.10g}"


def effects_table(effects: AxisEffects, figure: str) -> ReportTable:
    rows = [
        [effect.axes[0], show_level(level), show_percent(effect.excesses[level,])]
        for effect in effects.main
        for level in effect.levels(0)
    ]
    note = (
        f"The excess of a setting's {figure} over the instance's lowest, averaged over the "
        "instances, and over those combinations of the other axes that were run with every value. "
        "These averages are not tested."
    )
    note = " ".join([note, *effects.omissions])
    return ReportTable(
        "Effect of each axis", ["axis", "value", "excess %"], rows, note, text_columns=2
    )
