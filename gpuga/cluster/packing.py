"""Pickle work with the user's code inside, since workers may not have its files."""

import inspect
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.settings import Settings


def pack(thing: object, settings: Settings) -> bytes:
    import cloudpickle

    choices = settings.own_choices
    with ExitStack() as stack:
        for module in {each for own in choices.values() for each in _own_modules(own.function)}:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(thing))
        except Exception as error:
            names = " or ".join(f"the {role} {own.name}" for role, own in choices.items())
            raise InputError(
                f"{names} cannot be sent to workers: {error}. Have it "
                "open files and make locks when it is called, or run without workers."
            ) from None


def _own_modules(function: Callable[..., Any] | None) -> list[ModuleType]:
    """The function's module, and the single files beside it that it may have imported."""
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
