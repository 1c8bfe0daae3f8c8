"""Find a user's own operator, and read from its signature what it wants."""

import inspect
import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import Kind
from gpuga.settings.operators import CLASSIC, PARTIAL_ENTROPIES, Crossover, Operator, Parameter


@dataclass(frozen=True)
class CallingConvention:
    """How the function of one stage is called."""

    description: str
    tours: tuple[str, ...]  # its first arguments, whatever it calls them
    offered: tuple[str, ...]  # those that it may ask for by name


CONVENTIONS = {
    "selection": CallingConvention(
        "your own, returning weights or parents",
        (),
        ("lengths", "rng", "entropies", "lineage", "count", "generation"),
    ),
    "crossover": CallingConvention(
        "your own, from two arrays of parents to their children",
        ("first", "second"),
        ("rng", "generation"),
    ),
    "mutation": CallingConvention(
        "your own, from an array of tours to the changed tours (not with eax)",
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


def wanted_by(role: str, function: Callable[..., Any]) -> list[str]:
    return [
        name for name in inspect.signature(function).parameters if name in CONVENTIONS[role].offered
    ]


def own_parameters(role: str, function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The arguments that are left to the user."""
    convention = CONVENTIONS[role]
    return {
        each.name: each
        for each in list(inspect.signature(function).parameters.values())[len(convention.tours) :]
        if each.name not in convention.offered
        and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def describe_function(
    role: str, name: str, function: Callable[..., Any], given: Iterable[str]
) -> Operator:
    convention = CONVENTIONS[role]
    _check_takes_tours(role, name, function)
    own = own_parameters(role, function)
    for key, parameter in own.items():
        if parameter.default is parameter.empty and key not in given:
            raise InputError(
                f"the {role} {name} has an argument {key!r} that nothing supplies. Give it a "
                f"default, or use the names {', '.join(convention.offered)}."
            )
    parameters = {key: Parameter(None, Kind("a value", _literal)) for key in given if key in own}
    if role == "crossover":
        return Crossover(name, convention.description, parameters, file="order_crossovers")
    if role == "mutation":
        return Operator(name, convention.description, parameters, schemes=(CLASSIC,))
    wanted = wanted_by(role, function)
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
    if taken is None or taken.keys() & convention.offered:
        raise InputError(
            f"the {role} {name} must take its tours first, as in "
            f"def {role}({', '.join(convention.tours)}, rng)."
        )


def _literal(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
