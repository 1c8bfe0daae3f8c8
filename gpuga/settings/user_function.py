"""Import a user's operator function, and read from its signature which arguments it takes.

`choose` calls this to describe the function as an `Operator`. The schemes call the function.
"""

import inspect
import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import Validator
from gpuga.settings.operators import CLASSIC, PARTIAL_ENTROPIES, Crossover, Operator, Parameter


@dataclass(frozen=True)
class CallingConvention:
    """The arguments that a user's function receives in one role."""

    description: str
    tours: tuple[str, ...]  # the leading positional arguments, which the function may name freely
    optional: tuple[str, ...]  # further arguments, each passed only if the function names it


CONVENTIONS = {
    "selection": CallingConvention(
        "your own function, which returns selection weights or the indices of parents",
        (),
        ("lengths", "rng", "entropies", "lineage", "count", "generation"),
    ),
    "crossover": CallingConvention(
        "your own function, which takes two arrays of parents and returns their children",
        ("first", "second"),
        ("rng", "generation"),
    ),
    "mutation": CallingConvention(
        "your own function, which takes an array of tours and returns them mutated (not with eax)",
        ("tours",),
        ("rng", "generation"),
    ),
}


def import_function(role: str, name: str) -> Callable[..., Any]:
    module, _, attribute = name.rpartition(".")
    # An installed command does not look in the working folder, where such a module usually is.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        function: Callable[..., Any] = getattr(import_module(module), attribute)
    except Exception as error:
        raise InputError(
            f"cannot load the {role} {name}: {type(error).__name__}: {error}. Give it as "
            "module.function, with the module in the working folder or on PYTHONPATH."
        ) from error
    if not callable(function):
        raise InputError(f"the {role} {name} is not a function.")
    return function


def requested_arguments(role: str, function: Callable[..., Any]) -> list[str]:
    """The optional arguments of the calling convention that the function's signature names."""
    return [
        name
        for name in inspect.signature(function).parameters
        if name in CONVENTIONS[role].optional
    ]


def configurable_parameters(
    role: str, function: Callable[..., Any]
) -> dict[str, inspect.Parameter]:
    """The function's parameters that gpuga does not supply, and the user may set as key=value."""
    convention = CONVENTIONS[role]
    return {
        each.name: each
        for each in list(inspect.signature(function).parameters.values())[len(convention.tours) :]
        if each.name not in convention.optional
        and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def describe_function(
    role: str, name: str, function: Callable[..., Any], given: Iterable[str]
) -> Operator:
    """Check the function's signature, and return a table row for it.

    `given` holds the keys that the user set with `name:key=value`.
    """
    convention = CONVENTIONS[role]
    _check_takes_tours(role, name, function)
    configurable = configurable_parameters(role, function)
    for key, parameter in configurable.items():
        if parameter.default is parameter.empty and key not in given:
            raise InputError(
                f"the {role} {name} has an argument {key!r} that gpuga does not supply. "
                f"Give it a default, or use the names {', '.join(convention.optional)}."
            )
    parameters = {
        key: Parameter(None, Validator("a value", _literal)) for key in given if key in configurable
    }
    if role == "crossover":
        return Crossover(name, convention.description, parameters, file="order_crossovers")
    if role == "mutation":
        return Operator(name, convention.description, parameters, schemes=(CLASSIC,))
    wanted = requested_arguments(role, function)
    needs = PARTIAL_ENTROPIES if "entropies" in wanted else frozenset()
    return Operator(
        name, convention.description, parameters, needs | {"lineage"}.intersection(wanted)
    )


def _check_takes_tours(role: str, name: str, function: Callable[..., Any]) -> None:
    convention = CONVENTIONS[role]
    try:
        taken = inspect.signature(function).bind_partial(*convention.tours).arguments
    except TypeError:
        taken = None
    except ValueError:
        raise InputError(
            f"the arguments of the {role} {name} cannot be read. Call it from a Python function."
        ) from None
    if taken is None or taken.keys() & convention.optional:
        raise InputError(
            f"the {role} {name} must take its tours first, as in "
            f"def {role}({', '.join(convention.tours)}, rng)."
        )


def _literal(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
