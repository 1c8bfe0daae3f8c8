"""Parse a user's choice of operator: `name`, `name:key=value,...` or a Python function.

`Options` calls `choose` for each role. The schemes read the resulting `Choice`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import suggestion
from gpuga.settings.operators import OPERATORS, SPLITS, Operator
from gpuga.settings.user_function import CONVENTIONS, describe_function, import_function


@dataclass(frozen=True)
class Choice:
    """An operator with a value for each parameter. `function` is set for a user's function."""

    operator: Operator = field(compare=False)
    name: str
    parameters: Mapping[str, Any]
    function: Callable[..., Any] | None = field(default=None, compare=False)

    def __str__(self) -> str:
        """Spell out every parameter, so that stored text keeps its meaning if a default changes."""
        pairs = [
            f"{key}={str(value).lower() if isinstance(value, bool) else value}"
            for key, value in self.parameters.items()
            if value is not None or self.function
        ]
        return f"{self.name}:{','.join(pairs)}" if pairs else self.name


def choose(role: str, text: Any) -> Choice:
    """Look up and check an operator. `role` is one of `ROLES`, or "split"."""
    label, table = role.replace("_", " "), SPLITS if role == "split" else OPERATORS[role]
    if isinstance(text, Choice):
        return text
    if role in CONVENTIONS and callable(text):
        unnamed = "selector" if role == "selection" else role
        name = f"{getattr(text, '__module__', 'user')}.{getattr(text, '__name__', unnamed)}"
        return _function_choice(role, name, text, {})
    if not isinstance(text, str):
        raise InputError(f"{label} must be one of {', '.join(table)}, not {text!r}.")
    name, _, rest = (part.strip() for part in text.partition(":"))
    given = _split_parameters(label, text, rest)
    if role in CONVENTIONS and "." in name:
        return _function_choice(role, name, import_function(role, name), given)
    operator = table.get(name.lower())
    if operator is None:
        raise InputError(
            f"unknown {label} {name!r}.{suggestion(name, table)} Choose from {', '.join(table)}."
        )
    return Choice(operator, operator.name, _with_defaults(label, operator, given))


def _function_choice(
    role: str, name: str, function: Callable[..., Any], given: dict[str, str]
) -> Choice:
    operator = describe_function(role, name, function, given)
    return Choice(operator, name, _with_defaults(role, operator, given), function)


def _split_parameters(label: str, text: str, rest: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in rest.split(",") if rest else []:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or key in given:
            raise InputError(f"{label} {text!r} must be name:key=value,... with each key once.")
        given[key] = value
    return given


def _with_defaults(label: str, operator: Operator, given: dict[str, str]) -> dict[str, Any]:
    for key in given:
        if key not in operator.parameters:
            raise InputError(
                f"{label} {operator.name} has no parameter {key!r}."
                f"{suggestion(key, operator.parameters)} "
                f"It takes {', '.join(operator.parameters) or 'none'}."
            )
    return {
        key: parameter.validator.check(f"{key} of {label} {operator.name}", given[key])
        if key in given
        else parameter.default
        for key, parameter in operator.parameters.items()
    }
