"""Import and hash the user's own functions in a sweep, for `jobs.Planner`."""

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
from gpuga.functions.fingerprint import fingerprint
from gpuga.settings.choice import Choice


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Put the spec's folder on `sys.path`, so that modules beside the spec can be imported."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


@dataclass(frozen=True)
class CodeHashes:
    source: str  # of the function's own file; the keys of gpuga 0.1.0 hold only this hash
    whole: str  # of the function and everything that it reads and imports


def hash_code(role: str, choice: Choice) -> CodeHashes:
    """Hash a user's function, so that runs of an edited function are not mixed with old runs."""
    module_name, _, name = choice.name.rpartition(".")
    module = sys.modules.get(module_name)
    function = choice.function
    if function is None or module is None or getattr(module, name, None) != function:
        raise InputError(
            f"a sweep records its {role} by name, and {choice.name} cannot be found under "
            "that name. Define it with def, at the top level of a module."
        )
    source = _code_of(function, inspect.getmodule(function) or module)
    return CodeHashes(hashlib.sha256(source.encode()).hexdigest(), fingerprint(function))


def _code_of(function: Callable[..., Any], module: ModuleType) -> str:
    try:
        # Only the function of a script counts, so that the spec in that script may be extended.
        return inspect.getsource(function if module.__name__ == "__main__" else module)
    except (OSError, TypeError):  # typed at a prompt, or compiled
        code = getattr(function, "__code__", None)
        return repr((code.co_code, code.co_consts, code.co_names)) if code else module.__name__
