"""Pickles a task for `DaskExecutor`, including the user's code, which workers may not have."""

import inspect
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.settings import Settings


def pickle_with_user_code(value: object, settings: Settings) -> bytes:
    import cloudpickle

    choices = settings.user_operators
    with ExitStack() as stack:
        for module in {each for own in choices.values() for each in _user_modules(own.function)}:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(value))
        except Exception as error:
            names = " or ".join(f"the {role} {own.name}" for role, own in choices.items())
            raise InputError(
                f"{names} cannot be sent to workers: {error}. Let the function "
                "open files and create locks when it is called, or run without workers."
            ) from None


def _user_modules(function: Callable[..., Any] | None) -> list[ModuleType]:
    """Return the function's module, and the loaded modules that lie in the same folder."""
    home = inspect.getmodule(function) if function else None
    file = getattr(home, "__file__", None)
    if not file:
        return []
    folder = Path(file).parent
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and Path(vars(module).get("__file__") or "").parent == folder
    ]
