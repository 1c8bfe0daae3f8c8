"""Expand a spec's grids into points, each a combination of values, for `jobs.Planner`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import FLAG, number, suggestion
from gpuga.settings.choice import Choice, choose, choose_measures
from gpuga.settings.operators import ROLES
from gpuga.settings.settings import resolve
from gpuga.settings.user_function import configurable_parameters
from gpuga.sweeps.contents import Axes, describe_axes
from gpuga.sweeps.spec import Spec

PERCENTAGE = number("of percent, at least 0", lambda percent: percent >= 0)
ANY_CITIES = 100  # default operators do not depend on the instance


@dataclass(frozen=True)
class GridPoint:
    """One setting of a sweep, before it is applied to an instance."""

    options: dict[str, Any]  # as `make_job` takes them
    axes: Axes  # the values that tell this point from the others
    batch: bool  # whether its runs may share a batch
    target_gap: float | None  # in percent above each instance's optimum
    name: str | None = None  # its label, if its grid has a name


def expand(spec: Spec) -> list[GridPoint]:
    """Return every point of every grid. A key like "selection.p" sets a parameter."""
    points = []
    offered: dict[str, set[str]] = {}  # the operators' parameters, by `role.parameter` key
    for grid in spec.grids:
        axes = {key: values for key, values in grid.items() if key != "name"}
        members = [
            _point(spec.settings | dict(zip(axes, values, strict=True)), list(axes), offered)
            for values in product(*axes.values())
        ]
        points += _named(members, grid["name"][0]) if "name" in grid else members
    for key, parameters in offered.items():
        role, _, parameter = key.partition(".")
        if parameter not in parameters:
            raise InputError(
                f"{key}: no {role} of this sweep has a parameter {parameter!r}."
                f"{suggestion(parameter, parameters)} "
                f"They take {', '.join(sorted(parameters)) or 'none'}."
            )
    return _with_varying_axes(points)


def _point(values: dict[str, Any], axes: list[str], offered: dict[str, set[str]]) -> GridPoint:
    batch = FLAG.check("batch", values.pop("batch", True))
    gap = _target_gap(values)
    options = {
        key: value for key, value in values.items() if "." not in key and key != "target_gap"
    }
    for key in [key for key in values if "." in key]:
        role, _, parameter = key.partition(".")
        choice = _operator_of(role, options)
        offered.setdefault(key, set()).update(parameters := _parameters_of(role, choice))
        if parameter in parameters:
            options[role] = choice.with_parameter(role, parameter, values[key])
        else:  # an operator without the parameter is run once, not once for each value
            del values[key]
    shown = {key: _plain(key, values[key]) for key in axes if key in values}
    return GridPoint(options, shown, batch, gap)


def _target_gap(values: Mapping[str, Any]) -> float | None:
    if values.get("target_gap") is None:
        return None
    if values.get("target") is not None:
        raise InputError("target and target_gap both set the target. Give only one of them.")
    if values.get("objective") is not None:
        raise InputError(
            "target_gap is relative to the shortest tour, so it does not apply to an objective. "
            "Give target instead."
        )
    gap: float = PERCENTAGE.check("target_gap", values["target_gap"])
    return gap


def _named(points: list[GridPoint], name: str) -> list[GridPoint]:
    """Label the points of one grid by its name, followed by the axes that vary within the grid."""
    labels = (
        ", ".join(filter(None, [name, describe_axes(each.axes)]))
        for each in _with_varying_axes(points)
    )
    return [replace(point, name=label) for point, label in zip(points, labels, strict=True)]


def _operator_of(role: str, options: Mapping[str, Any]) -> Choice:
    if role in options:
        return choose(role, options[role])
    settings = resolve(options, ANY_CITIES, has_coordinates=True)
    choice: Choice | None = getattr(settings, role)
    if choice is None:
        raise InputError(f"a parameter of the {role} is set, but the sweep has no {role}.")
    return choice


def _parameters_of(role: str, choice: Choice) -> set[str]:
    if choice.function:
        return set(configurable_parameters(role, choice.function))
    return set(choice.operator.parameters)


def _plain(key: str, value: Any) -> str | float:
    if key == "measures":
        return str(choose_measures(value))
    if callable(value):
        return str(choose(key, value)) if key in (*ROLES, "objective") else str(value)
    if isinstance(value, bool):
        return str(value).lower()
    return value if type(value) in (int, float) else str(value)


def _with_varying_axes(points: list[GridPoint]) -> list[GridPoint]:
    """Drop the axes that have one value everywhere, and list parameters after their operator."""
    keys = dict.fromkeys(key for point in points for key in point.axes)
    varying = [key for key in keys if len({point.axes.get(key) for point in points}) > 1]
    roles = [key.partition(".")[0] for key in keys]
    varying.sort(key=lambda key: (roles.index(key.partition(".")[0]), "." in key))
    return [
        replace(point, axes={key: point.axes[key] for key in varying if key in point.axes})
        for point in points
    ]
