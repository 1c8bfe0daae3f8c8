"""A user's own operators in a sweep: find them, and notice a change."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.choice import Choice
from gpuga.sweeps.fingerprint import fingerprint


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """A module beside the spec is found from any working folder, as its instances are."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


@dataclass(frozen=True)
class Hashes:
    source: str  # of the function's own file, which is all that the keys of gpuga 0.1.0 hold
    whole: str  # also of all that it reads and imports


def hash_code(role: str, choice: Choice) -> Hashes:
    """So that runs of an edited function are not mixed with the old."""
    module_name, _, name = choice.name.rpartition(".")
    module = sys.modules.get(module_name)
    function = choice.function
    if function is None or module is None or getattr(module, name, None) != function:
        raise InputError(
            f"a sweep records its {role} by name, and {choice.name} does not name "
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
