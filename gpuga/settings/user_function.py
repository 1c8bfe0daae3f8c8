"""Import a user's function, and read from its signature which arguments it takes.

`choose` calls this to describe the function as an `Operator`. The schemes call the function.
"""

import inspect
import json
import re
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.functions.decorator import is_compiled
from gpuga.settings.operators import CLASSIC, EAX, PARTIAL_ENTROPIES, Crossover, Operator


@dataclass(frozen=True)
class CallingConvention:
    """The arguments that a user's function receives in one role."""

    description: str
    tours: tuple[str, ...]  # the leading positional arguments, which the function may name freely
    optional: tuple[str, ...]  # further arguments, each passed only if the function names it
    # Those of `optional` that are passed even if the function has a value for them. Any other name
    # may be a parameter of a function that was written before gpuga offered that argument.
    reserved: tuple[str, ...] = ()


DRAWS = ("rng", "generation")
POPULATION = ("lengths", "tours", "distances", "entropies", "lineage", *DRAWS, "state")
CONVENTIONS = {
    "selection": CallingConvention(
        "your own function, which returns selection weights or the indices of parents",
        (),
        (*POPULATION, "count"),
        ("lengths", "entropies", "lineage", "count", *DRAWS),
    ),
    "crossover": CallingConvention(
        "your own function, which takes two arrays of parents and returns their children",
        ("first", "second"),
        POPULATION,
        DRAWS,
    ),
    "mutation": CallingConvention(
        "your own function, which takes an array of tours and returns them mutated (not with eax)",
        ("tours",),
        POPULATION,
        DRAWS,
    ),
    "survival": CallingConvention(
        "your own function, which returns the indices of the survivors (not with eax)",
        (),
        (*POPULATION, "count", "parents"),
    ),
    "objective": CallingConvention(
        "your own function, which takes an array of tours and returns the values to minimise",
        ("tours",),
        ("distances", *DRAWS, "state"),
    ),
    "measure": CallingConvention("your own function, which returns one number", (), POPULATION),
}
COMPILED_OPERATOR = (*(name for name in POPULATION if name != "state"), "scratch")
COMPILED_CONVENTIONS = {
    "selection": CallingConvention("", (), (*COMPILED_OPERATOR, "count", "draw")),
    "crossover": CallingConvention("", ("first", "second", "child"), COMPILED_OPERATOR),
    "mutation": CallingConvention("", ("tour",), COMPILED_OPERATOR),
    "objective": CallingConvention("", ("tour",), ("distances", *DRAWS, "scratch")),
}
# How `Choice` writes a value that is too large for text, such as an array.
DIGEST_TEXT = re.compile(r"<\w+ [0-9a-f]{12}>")


def convention_of(role: str, function: Callable[..., Any]) -> CallingConvention:
    return (COMPILED_CONVENTIONS if is_compiled(function) else CONVENTIONS).get(
        role, CONVENTIONS[role]
    )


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


def configurable_parameters(
    role: str, function: Callable[..., Any]
) -> dict[str, inspect.Parameter]:
    """The function's parameters that the user may set as key=value."""
    convention = convention_of(role, function)
    return {
        each.name: each
        for each in _after_tours(role, function)
        if each.name not in convention.reserved
    }


def requested_arguments(
    role: str, name: str, function: Callable[..., Any], given: Collection[str]
) -> tuple[str, ...]:
    """Check the function's signature, and return the names of the arguments that gpuga supplies.

    `given` holds the parameters that the user set, by `name:key=value` or `functools.partial`.
    """
    convention, requested = convention_of(role, function), []
    if is_compiled(function) and role not in COMPILED_CONVENTIONS:
        raise InputError(
            f"the {role} {name} cannot be compiled: it is called once in a generation, with "
            "arrays. Leave out gpuga.compiled."
        )
    _check_takes_tours(role, name, function)
    for each in _after_tours(role, function):
        is_unset = each.name not in given and (each.default is each.empty or each.default is None)
        if each.name in convention.reserved or (each.name in convention.optional and is_unset):
            requested.append(each.name)
        elif is_unset and each.name == "state":
            raise InputError(
                f"the {role} {name} is compiled, so it cannot have `state`: its calls run in "
                "parallel. Write it as an array function, or derive its values from `generation`."
            )
        elif is_unset and each.default is each.empty:
            raise InputError(
                f"the {role} {name} has an argument {each.name!r} that gpuga does not supply. "
                f"Give it a value, or use the names {', '.join(convention.optional)}."
            )
    return tuple(requested)


def describe_function(role: str, name: str, requested: Collection[str]) -> Operator:
    """Return a row of the operator table for a user's function."""
    description = CONVENTIONS[role].description
    needs = PARTIAL_ENTROPIES if "entropies" in requested else frozenset()
    needs |= {"lineage"}.intersection(requested)
    if role == "crossover":
        return Crossover(name, description, needs=needs, file="order_crossovers")
    schemes = (CLASSIC, EAX) if role in ("selection", "measure") else (CLASSIC,)
    return Operator(name, description, needs=needs, schemes=schemes)


def _after_tours(role: str, function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = list(inspect.signature(function).parameters.values())
    return [
        each
        for each in parameters[len(convention_of(role, function).tours) :]
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def _check_takes_tours(role: str, name: str, function: Callable[..., Any]) -> None:
    convention = convention_of(role, function)
    try:
        taken = inspect.signature(function).bind_partial(*convention.tours).arguments
    except TypeError:
        taken = None
    except ValueError:
        raise InputError(
            f"the arguments of the {role} {name} cannot be read. Call it from a Python function."
        ) from None
    misplaced = convention.reserved or {*convention.optional} - {*convention.tours}
    if taken is None or taken.keys() & misplaced:
        raise InputError(
            f"the {role} {name} must take its tours first, as in "
            f"def {role}({', '.join(convention.tours)}, rng)."
        )


def parameter_value(role: str, name: str, key: str, text: str) -> Any:
    """Read the value in `name:key=value` as JSON, or else as a string."""
    if DIGEST_TEXT.fullmatch(text):
        raise InputError(
            f"the {role} {name} was given a value for {key} that cannot be written as text. Pass "
            "the function again, with the same functools.partial."
        )
    try:
        return json.loads(text)
    except ValueError:
        return text
