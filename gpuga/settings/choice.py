"""Parse a user's choice of operator: `name`, `name:key=value,...` or a Python function.

`Options` calls `choose` for each role. The schemes read the resulting `Choice`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Number
from typing import Any

from gpuga.errors import InputError
from gpuga.functions.decorator import is_compiled
from gpuga.settings.checks import suggestion
from gpuga.settings.operators import OPERATORS, SPLITS, Operator
from gpuga.settings.user_function import (
    CONVENTIONS,
    configurable_parameters,
    convention_of,
    describe_function,
    import_function,
    parameter_value,
    requested_arguments,
)

# A comma that is not inside the brackets of a list.
OUTER_COMMA = re.compile(r",(?![^=:]*\])")
LONGEST_LIST_TEXT = 200
HISTORY_FIELDS = ("generation", "best", "mean", "diversity")


@dataclass(frozen=True, eq=False)
class Choice:
    """An operator with a value for each parameter. The other fields describe a user's function."""

    operator: Operator
    name: str
    parameters: Mapping[str, Any]
    function: Callable[..., Any] | None = field(default=None, repr=False)
    role: str = ""
    requested: tuple[str, ...] = ()  # the arguments that gpuga supplies, after the tours
    is_shared: bool = False  # several runs use the function, so it must have no hidden state

    def __str__(self) -> str:
        """Spell out every parameter, so that stored text keeps its meaning if a default changes."""
        pairs = [
            f"{key}={_as_text(value)}"
            for key, value in self.parameters.items()
            if value is not None or self.function
        ]
        return f"{self.name}:{','.join(pairs)}" if pairs else self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Choice) and str(self) == str(other)

    @property
    def is_compiled(self) -> bool:
        return is_compiled(self.function)

    def with_parameter(self, role: str, key: str, value: Any) -> "Choice":
        """Return this choice with another value, which is read as in `name:key=value`."""
        if self.function is None:
            return choose(role, str(replace(self, parameters={**self.parameters, key: value})))
        if isinstance(value, str):
            value = parameter_value(role, self.name, key, value)
        return _function_choice(role, self.name, self.function, {**self.parameters, key: value})


@dataclass(frozen=True)
class Measures:
    """A user's measures. Each adds a field to the history."""

    choices: tuple[Choice, ...]

    def __str__(self) -> str:
        return ",".join(map(str, self.choices))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return measure_names(str(self))


def choose(role: str, text: Any) -> Choice:
    """Look up and check an operator. `role` is in `ROLES` or `CONVENTIONS`, or is "split"."""
    label, table = role.replace("_", " "), SPLITS if role == "split" else OPERATORS.get(role, {})
    if isinstance(text, Choice):
        return text
    if role in CONVENTIONS and callable(text):
        return _object_choice(role, text)
    name, _, rest = (part.strip() for part in str(text).partition(":"))
    if not table and not (isinstance(text, str) and "." in name):
        raise InputError(f"the {role} must be a function or module.function, not {text!r}.")
    if not isinstance(text, str):
        raise InputError(f"{label} must be one of {', '.join(table)}, not {text!r}.")
    given = _split_parameters(label, text, rest)
    if role in CONVENTIONS and "." in name:
        values = {key: parameter_value(role, name, key, each) for key, each in given.items()}
        return _function_choice(role, name, import_function(role, name), values)
    operator = table.get(name.lower())
    if operator is None:
        raise InputError(
            f"unknown {label} {name!r}.{suggestion(name, table)} Choose from {', '.join(table)}."
        )
    return Choice(operator, operator.name, _with_defaults(label, operator, given))


def choose_measures(given: Any) -> Measures | None:
    """Check a list of measures. Text may hold several, as in "mine.spread:k=2,mine.age"."""
    if isinstance(given, Measures):
        return given
    measures = Measures(
        tuple(
            choose("measure", each)
            for item in (given if isinstance(given, list | tuple) else [given])
            for each in (_split_measures(item) if isinstance(item, str) else [item])
        )
    )
    for index, name in enumerate(measures.names):
        if name in (*HISTORY_FIELDS, *measures.names[:index]):
            raise InputError(
                f"the history keeps each measure under its function's name, and {name!r} is "
                "taken. Give the function another name."
            )
    return measures if measures.choices else None


def measure_names(text: str | None) -> tuple[str, ...]:
    """Return the history's fields for the measures in `Result.settings["measures"]`."""
    return tuple(each.partition(":")[0].rpartition(".")[2] for each in _split_measures(text or ""))


def _split_measures(text: str) -> Sequence[str]:
    measures: list[str] = []
    for part in OUTER_COMMA.split(text) if text else ():
        if measures and "=" in part.partition(":")[0]:  # a further parameter
            measures[-1] += f",{part}"
        else:
            measures.append(part)
    return measures


def _object_choice(role: str, function: Any) -> Choice:
    """The keywords of a `functools.partial` become parameters, so that stored text shows them."""
    parameters: dict[str, Any] = {}
    if type(function) is partial and not function.args and not vars(function):
        reserved = convention_of(role, function).reserved
        parameters = {key: each for key, each in function.keywords.items() if key not in reserved}
        function = function.func
    unnamed = {"selection": "selector", "measure": type(function).__name__}.get(role, role)
    name = f"{getattr(function, '__module__', 'user')}.{getattr(function, '__name__', unnamed)}"
    return _function_choice(role, name, function, parameters, check_keys=False)


def _function_choice(
    role: str,
    name: str,
    function: Callable[..., Any],
    parameters: dict[str, Any],
    check_keys: bool = True,
) -> Choice:
    requested = requested_arguments(role, name, function, parameters)
    if check_keys:
        _check_keys(f"{role} {name}", parameters, configurable_parameters(role, function))
    return Choice(
        describe_function(role, name, requested), name, parameters, function, role, requested
    )


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, str | Number):
        return str(value)
    text = str(value) if type(value) in (list, dict) else ""
    if 0 < len(text) <= LONGEST_LIST_TEXT and not {"(", "<"} & set(text):  # only plain values
        return text.replace(", ", ",")
    from gpuga.functions.fingerprint import fingerprint  # imports NumPy, which --help must not

    return f"<{type(value).__name__} {fingerprint(value)[:12]}>"


def _split_parameters(label: str, text: str, rest: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in OUTER_COMMA.split(rest) if rest else []:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or key in given:
            raise InputError(f"{label} {text!r} must be name:key=value,... with each key once.")
        given[key] = value
    return given


def _check_keys(who: str, given: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    for key in given:
        if key not in known:
            raise InputError(
                f"{who} has no parameter {key!r}.{suggestion(key, known)} "
                f"It takes {', '.join(known) or 'none'}."
            )


def _with_defaults(label: str, operator: Operator, given: dict[str, str]) -> dict[str, Any]:
    _check_keys(f"{label} {operator.name}", given, operator.parameters)
    return {
        key: parameter.validator.check(f"{key} of {label} {operator.name}", given[key])
        if key in given
        else parameter.default
        for key, parameter in operator.parameters.items()
    }
