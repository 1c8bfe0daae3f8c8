"""The output files of `solve` and `solve_many`: the tour, the history and the plot.

Paths are checked before the search, so that a bad path does not waste the search's time.
"""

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
from gpuga.search.result import BOUND_FIELDS, History, Result
from gpuga.settings.options import FilePath

ROWS_PER_WRITE = 10_000


class UnsavedError(GpugaError):
    """An output file could not be written. `result` holds the search's result."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True)
class Files:
    """The paths that a solve writes to. None means that the file is not wanted."""

    output: FilePath | None = None
    history: FilePath | None = None
    plot: FilePath | None = None
    checkpoint: FilePath | None = None

    def check_distinct(self, source: Any, initial: Any) -> None:
        """Raise InputError if two outputs share a file, or if one would overwrite an input."""
        written = {option: path for option, path in vars(self).items() if path is not None}
        for option, path in written.items():
            if not isinstance(path, str | os.PathLike):
                raise InputError(f"{option} must be a file name, not {path!r}.")
        _check_no_overwrite({"input": source}, written)
        # The output tour is never longer than the initial tour, so it may overwrite that file.
        written.pop("output", None)
        _check_no_overwrite({"initial tour": initial}, written)


class Outputs:
    """Checks the output paths, and later writes the files.

    If a file cannot be written, the error is added to `failures` and the other files are still
    written.
    """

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
        """Write the tour and the history."""
        is_open = result.settings["open"]
        names = BOUND_FIELDS if result.lower_bound is not None else ()
        facts = {name: getattr(result, name) for name in names}
        self._attempt(write_tour, self._files.output, self._problem, result.tour, is_open, facts)
        self._attempt(write_history, self._files.history, result.history)

    def draw(self, result: Result) -> None:
        """Write the plot. This takes about a second, so callers save and print the result first."""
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


def _check_path(option: str, path: FilePath, extensions: tuple[str, ...]) -> None:
    if Path(path).suffix.lower() not in extensions:
        raise InputError(f"cannot write {path}: the {option} must end in {', '.join(extensions)}.")
    check_writable(path)


def _check_no_overwrite(read: Mapping[str, Any], written: Mapping[str, FilePath]) -> None:
    options = {
        _file_identity(os.path.expanduser(path)): option  # noqa: PTH111 (expands as the reader does)
        for option, path in read.items()
        if isinstance(path, str | os.PathLike)
    }
    for option, path in written.items():
        other = options.setdefault(_file_identity(path), option)
        if other != option:
            raise InputError(
                f"the {option} {path} is the same file as the {other}, and would replace it. "
                "Give it another name."
            )


def _file_identity(path: FilePath) -> object:
    """A value that is equal for all paths to one file, including links and standard input."""
    try:
        status = os.fstat(0) if path == "-" else Path(path).stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
