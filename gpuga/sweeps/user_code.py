"""A user's own operators in a sweep: find them, notice a change, and send them to workers."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.choice import Choice
from gpuga.settings.operators import STAGES
from gpuga.settings.settings import Settings
from gpuga.sweeps.fingerprint import fingerprint


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """A module beside the spec is found from any working folder, as its instances are."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def own_choices(settings: Settings) -> dict[str, Choice]:
    """By stage, the operators that are a user's functions."""
    choices = {stage: getattr(settings, stage) for stage in STAGES}
    return {stage: choice for stage, choice in choices.items() if choice.function}


@dataclass(frozen=True)
class Hashes:
    source: str  # of the function's own file, which is all that the keys of gpuga 0.1.0 hold
    whole: str  # also of all that it reads and imports


def hash_code(stage: str, choice: Choice) -> Hashes:
    """So that runs of an edited function are not mixed with the old."""
    module_name, _, name = choice.name.rpartition(".")
    module = sys.modules.get(module_name)
    function = choice.function
    if function is None or module is None or getattr(module, name, None) != function:
        raise InputError(
            f"a sweep records its {stage} by name, and {choice.name} does not name "
            "this one. Define it with def, at the top level of a module."
        )
    source = _code_of(function, inspect.getmodule(function) or module)
    return Hashes(hashlib.sha256(source.encode()).hexdigest(), fingerprint(function))


def _code_of(function: Callable[..., Any], module: ModuleType) -> str:
    try:
        # A script also holds the spec, which may grow without spoiling its runs.
        return inspect.getsource(function if module.__name__ == "__main__" else module)
    except (OSError, TypeError):  # typed at a prompt, or compiled
        code = getattr(function, "__code__", None)
        return repr((code.co_code, code.co_consts, code.co_names)) if code else module.__name__


def pack(thing: object, settings: Settings) -> bytes:
    """Pickle `thing` with the user's code inside, since workers may not have its files."""
    import cloudpickle

    choices = own_choices(settings)
    with ExitStack() as stack:
        for module in {each for own in choices.values() for each in _own_modules(own.function)}:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(thing))
        except Exception as error:
            names = " or ".join(f"the {stage} {own.name}" for stage, own in choices.items())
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
