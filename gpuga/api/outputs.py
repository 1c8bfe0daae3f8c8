"""The files that a solve writes. Their paths are checked before the search, not after it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpuga.errors import GpugaError, InputError
from gpuga.formats.files import atomic_write, check_writable
from gpuga.formats.writers import check_output, write_tour
from gpuga.problem.model import Problem
from gpuga.search.plot import PICTURE_EXTENSIONS, write_plot
from gpuga.search.result import History, Result
from gpuga.settings.options import FilePath

ROWS_PER_WRITE = 10_000


class UnsavedError(GpugaError):
    """A file was not written, but the search is not lost with it."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True)
class Files:
    output: FilePath | None = None
    history: FilePath | None = None
    plot: FilePath | None = None
    checkpoint: FilePath | None = None

    def check_distinct(self, source: Any, initial: Any) -> None:
        """Refuse to write over what is read, or to write two things to one file."""
        written = {role: path for role, path in vars(self).items() if path is not None}
        for role, path in written.items():
            if not isinstance(path, str | os.PathLike):
                raise InputError(f"{role} must be a file name, not {path!r}.")
        _refuse_clashes({"input": source}, written)
        # The output is never worse than the initial tour, and may replace it.
        written.pop("output", None)
        _refuse_clashes({"initial tour": initial}, written)


class Outputs:
    """One file that cannot be written does not cost the others: it is noted in `failures`."""

    def __init__(self, problem: Problem, files: Files) -> None:
        self._problem, self._files = problem, files
        self.failures: list[GpugaError] = []
        if files.output is not None:
            check_output(files.output, problem)
        if files.history is not None:
            _check_path("history", files.history, (".csv",))
        if files.plot is not None:
            _check_path("plot", files.plot, PICTURE_EXTENSIONS)

    def save(self, result: Result) -> None:
        is_open = result.settings["open"]
        self._attempt(write_tour, self._files.output, self._problem, result.tour, is_open)
        self._attempt(write_history, self._files.history, result.history)

    def draw(self, result: Result) -> None:
        """Apart from `save`, since it takes a second that nothing else should wait for."""
        self._attempt(write_plot, self._files.plot, self._problem, result)

    def _attempt(self, write: Callable[..., None], path: FilePath | None, *contents: Any) -> None:
        if path is not None:
            try:
                write(path, *contents)
            except GpugaError as error:
                self.failures.append(error)


def write_history(path: FilePath, history: History) -> None:
    with atomic_write(path) as file:
        file.write(f"{','.join(history.dtype.names or ())}\n".encode())
        for first in range(0, len(history), ROWS_PER_WRITE):
            rows = history[first : first + ROWS_PER_WRITE].tolist()
            file.write("".join(f"{','.join(map(str, row))}\n" for row in rows).encode())


def _check_path(role: str, path: FilePath, extensions: tuple[str, ...]) -> None:
    if Path(path).suffix.lower() not in extensions:
        raise InputError(f"cannot write {path}: the {role} must end in {', '.join(extensions)}.")
    check_writable(path)


def _refuse_clashes(read: Mapping[str, Any], written: Mapping[str, FilePath]) -> None:
    roles = {
        _identity(os.path.expanduser(path)): role  # noqa: PTH111 (as the reader does)
        for role, path in read.items()
        if isinstance(path, str | os.PathLike)
    }
    for role, path in written.items():
        other = roles.setdefault(_identity(path), role)
        if other != role:
            raise InputError(
                f"the {role} {path} is the same file as the {other}, and would replace it. "
                "Give it another name."
            )


def _identity(path: FilePath) -> object:
    """The same for any two spellings of a file, links and standard input included."""
    try:
        status = os.fstat(0) if path == "-" else Path(path).stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
