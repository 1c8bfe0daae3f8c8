"""A user's own selector in a sweep: find it, notice when it changes, and send it to workers."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.choice import Choice


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """A module beside the spec is found from any working folder, as its instances are."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def fingerprint(selection: Choice) -> str | None:
    """A hash of the selector's code, so that runs of an edited one are not mixed with the old."""
    function = selection.function
    if function is None:
        return None
    module_name, _, name = selection.name.rpartition(".")
    module = sys.modules.get(module_name)
    if module is None or getattr(module, name, None) != function:
        raise InputError(
            f"a sweep records its selection by name, and {selection.name} does not name "
            "this one. Define it with def, at the top level of a module."
        )
    home = inspect.getmodule(function) or module
    return hashlib.sha256(_code_of(function, home).encode()).hexdigest()


def _code_of(function: Callable[..., Any], module: ModuleType) -> str:
    try:
        # A script also holds the spec, which may grow without spoiling its runs.
        return inspect.getsource(function if module.__name__ == "__main__" else module)
    except (OSError, TypeError):  # typed at a prompt, or compiled
        code = getattr(function, "__code__", None)
        return repr((code.co_code, code.co_consts, code.co_names)) if code else module.__name__


def pack(thing: object, selection: Choice) -> bytes:
    """Pickle `thing` with the selector's code inside, since workers may not have its file."""
    import cloudpickle

    with ExitStack() as stack:
        for module in _own_modules(selection.function):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(thing))
        except Exception as error:
            raise InputError(
                f"the selection {selection.name} cannot be sent to workers: {error}. Have it "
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
