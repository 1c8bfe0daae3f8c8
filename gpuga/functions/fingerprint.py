"""Hash everything that a user's function depends on: its code, the values it reads and its files.

`sweeps.user_code` puts the hash into a configuration's key, so that a sweep repeats the runs of
an edited function. Stores hold those keys, so the hash of unchanged code must never change.
"""

import ast
import dis
import hashlib
import inspect
import linecache
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from gpuga.problem.model import Problem

SCALARS = (type(None), type(...), bool, int, float, complex, str, bytes, range)
# Class attributes that Python generates. Some change when lines are added above the class.
BOOKKEEPING = ("__firstlineno__", "__static_attributes__", "__dataclass_fields__", "_abc_impl")


# What a `Problem` could hold in gpuga 0.2.0, cached properties included.
RELEASED_PROBLEM_STATE = (
    *("name", "metric", "values", "labels", "fixed_edges", "symmetric", "coordinates"),
    *("previous", "direct", "digest", "optimum"),
)


def fingerprint(value: object, split: Callable[[Any], Iterator[object]] | None = None) -> str:
    """Return a hash of the value that is the same in every process.

    Functions, classes and modules of installed libraries, gpuga included, count by name only.
    `split` replaces `parts_of`, to hash other aspects of an object.
    """
    digest = hashlib.sha256()
    seen: dict[int, object] = {}  # keeps each object alive, so that its id is not reused
    positions: dict[int, int] = {}
    waiting = [value]
    while waiting:
        item = waiting.pop()
        if type(item) in SCALARS:
            digest.update(item if isinstance(item, bytes) else ascii(item).encode())
        elif id(item) in seen:
            digest.update(f"@{positions[id(item)]}".encode())
        else:
            if not isinstance(item, tuple):  # equal constants may or may not be one object
                seen[id(item)], positions[id(item)] = item, len(positions)
            parts = list((split or parts_of)(item))
            digest.update(f"{type(item).__name__}/{len(parts)}".encode())
            waiting += parts
        digest.update(b"\0")
    return digest.hexdigest()


def parts_of(item: Any) -> Iterator[object]:
    """Yield the objects whose hashes make up the hash of `item`."""
    if type(item) in (list, tuple):
        yield from item
    elif type(item) is dict:
        yield from item.items()
    elif isinstance(item, set | frozenset):
        yield from sorted(map(fingerprint, item))
    elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
        yield from (str(item.dtype), item.shape, item.tobytes())
    elif isinstance(item, ModuleType):
        yield item.__name__
        yield from _files_imported([item.__name__])
    elif isinstance(item, FunctionType) and _is_user_module(item.__module__):
        yield from _function_parts(item)
    elif isinstance(item, type) and _is_user_module(item.__module__):
        yield item.__bases__
        yield {name: each for name, each in vars(item).items() if name not in BOOKKEEPING}
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, property):
        yield item.fget
    elif (inner := _wrapped_by(item)) is not None:
        yield inner
    elif isinstance(item, type | FunctionType):
        yield item.__name__
    elif type(item) is Problem:
        yield from _problem_parts(item)
    else:
        yield from _state_of(item)


def _problem_parts(problem: Problem) -> list[object]:
    """Return a problem's pickled state, without attributes added since 0.2.0 that are unset.

    A function that calls `gpuga.lengths` often reads a global problem. A new optional field or
    cached property of `Problem` must not change the keys of that function's stored runs.
    """
    parts = _state_of(problem)
    # `nodes` is set for most inputs, and `labels` already holds its text.
    declared = {field.name for field in fields(problem)} - {"nodes"}
    # `labels` is built on first use, so it is read here to give it its place among the fields.
    state = {field.name: getattr(problem, field.name) for field in fields(problem)} | vars(problem)
    parts[2] = {
        name: value
        for name, value in state.items()
        if name in RELEASED_PROBLEM_STATE or (name in declared and value is not None)
    }
    return parts


def _wrapped_by(item: Any) -> object:
    """Return the function that a decorator such as `functools.cache` wraps, or None."""
    with suppress(Exception):  # a custom __getattr__ may raise anything
        for name in ("__wrapped__", "py_func", "__func__"):
            if callable(inner := getattr(item, name, None)):
                return inner
    return None


def _state_of(item: Any) -> list[object]:
    """Return what pickle would save of an object, or nothing for one that cannot be pickled."""
    try:
        reduced = item.__reduce_ex__(4)
    except Exception:
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def values_read(function: Callable[..., Any]) -> Iterator[object]:
    """Yield a function's defaults, its closure, and the globals that it reads."""
    yield (function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield cell.cell_contents
    names, read, _ = names_in(function.__code__)
    yield from _values(function.__globals__, read, names, set())


@lru_cache(maxsize=256)
def names_in(code: CodeType) -> tuple[list[str], list[str], list[str]]:
    """Return all the names that the code uses, the globals that it reads, and its imports."""
    steps = [step for each in _nested(code) for step in dis.get_instructions(each)]
    names = sorted({name for each in _nested(code) for name in each.co_names})
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return names, sorted(read), [step.argval for step in steps if step.opname == "IMPORT_NAME"]


def _function_parts(function: Callable[..., Any]) -> Iterator[object]:
    yield _text_of(function.__code__)
    yield from values_read(function)
    # An import within the function may not have happened yet.
    names, _, imported = names_in(function.__code__)
    modules = [*imported, *(f"{module}.{name}" for module in imported for name in names)]
    package = function.__globals__.get("__package__")
    modules += [f"{package}.{module}".replace("..", ".") for module in modules if package]
    yield from _files_imported([function.__module__, *modules])


def _values(
    scope: dict[str, Any], read: list[str], attributes: list[str], entered: set[str]
) -> Iterator[object]:
    """Yield the globals named in `read`, and the `attributes` of those that are user modules."""
    for name in read:
        if name in scope and not name.startswith("__"):
            yield name, (value := scope[name])
            is_new = isinstance(value, ModuleType) and value.__name__ not in entered
            if is_new and _is_user_module(value.__name__):
                yield from _values(vars(value), attributes, attributes, entered | {value.__name__})


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _text_of(code: CodeType) -> object:
    """Return the code's source, which is the same in every version of Python.

    Return its bytecode instead if the file has been edited since it was imported.
    """
    linecache.checkcache(code.co_filename)
    with suppress(OSError, SyntaxError, ValueError):
        if bytecode(code) in _compiled("".join(linecache.getlines(code.co_filename))):
            return inspect.getsource(code)
    return bytecode(code)


def bytecode(code: CodeType) -> str:
    constants = [bytecode(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    return fingerprint((code.co_code, code.co_names, code.co_varnames, constants))


@lru_cache(maxsize=16)
def _compiled(source: str) -> set[str]:
    return set(map(bytecode, _nested(compile(source, "", "exec", dont_inherit=True))))


def _files_imported(modules: list[str]) -> list[tuple[str, bytes]]:
    """Return the user's own files among these modules and everything that they import.

    The main script is left out, because it often holds the spec too, and extending the spec must
    not invalidate the stored runs.
    """
    found: dict[str, bytes] = {}
    waiting, tried = list(modules), {"", "__main__"}
    while waiting:
        if (name := waiting.pop()) in tried:
            continue
        tried.add(name)
        waiting.append(name.rpartition(".")[0])
        if (path := _locate(name)) and path.is_file() and not is_library(path):
            found[name] = path.read_bytes().replace(b"\r\n", b"\n")
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            waiting += _imports_in(found[name], package)
    return sorted(found.items())


def _imports_in(source: bytes, package: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError, ImportError):  # compiled, or being edited
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)


def _locate(name: str) -> Path | None:
    """Return a module's file without importing the module."""
    if file := getattr(sys.modules.get(name), "__file__", None):
        return Path(file)
    folders, origin = list(sys.path), None
    for part in name.split("."):
        if not part or (spec := PathFinder.find_spec(part, folders)) is None:
            return None
        folders, origin = list(spec.submodule_search_locations or []), spec.origin
    return Path(origin) if origin else None


def _is_user_module(module: str | None) -> bool:
    if module == "__main__":
        return True
    path = _locate(module or "")
    return path is not None and not is_library(path)


@lru_cache(maxsize=1024)
def is_library(path: Path) -> bool:
    return any(map(path.resolve().is_relative_to, _library_folders()))


@cache
def _library_folders() -> list[Path]:
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [path.resolve() for path in (*map(Path, installed), Path(__file__).parents[1])]
