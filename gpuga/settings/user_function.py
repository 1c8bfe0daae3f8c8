"""Find a user's own selector, and read from its signature what it wants."""

import inspect
import json
import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import Kind
from gpuga.settings.operators import PARTIAL_ENTROPIES, Operator, Parameter

OFFERED = ("lengths", "rng", "entropies", "lineage", "count", "generation")


def import_function(name: str) -> Callable[..., Any]:
    module, _, attribute = name.rpartition(".")
    # An installed command does not look in the working folder, where such a module usually is.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        function: Callable[..., Any] = getattr(import_module(module), attribute)
    except Exception as error:
        raise InputError(
            f"cannot load the selection {name}: {type(error).__name__}: {error}. Give it as "
            "module.function, with the module in the working folder or on PYTHONPATH."
        ) from error
    if not callable(function):
        raise InputError(f"the selection {name} is not a function.")
    return function


def wanted_by(function: Callable[..., Any]) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name in OFFERED]


def describe_function(name: str, function: Callable[..., Any], given: Iterable[str]) -> Operator:
    own = {
        key: parameter
        for key, parameter in inspect.signature(function).parameters.items()
        if key not in OFFERED
        and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }
    for key, parameter in own.items():
        if parameter.default is parameter.empty and key not in given:
            raise InputError(
                f"the selection {name} has an argument {key!r} that nothing supplies. Give it a "
                f"default, or use the names {', '.join(OFFERED)}."
            )
    wanted = wanted_by(function)
    needs = PARTIAL_ENTROPIES if "entropies" in wanted else frozenset()
    parameters = {key: Parameter(None, Kind("a value", _literal)) for key in given if key in own}
    return Operator(name, "a user's own", parameters, needs | {"lineage"}.intersection(wanted))


def _literal(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
