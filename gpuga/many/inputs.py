"""Collect the problems of `solve_many` or a sweep from arrays, files, folders and sequences.

Problems are numbered from 0 in input order. An array of problems is kept as one array, so that it
can be encoded without a Python object for each problem.
"""

import logging
import os
import re
import threading
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import InputError
from gpuga.formats.collection import Collection
from gpuga.formats.reader import as_problem, read_one_or_many
from gpuga.problem.arrays import Array, checked_points, is_frame
from gpuga.problem.metrics import EXPLICIT, GIVEN_DISTANCES, METRICS, metric_name
from gpuga.problem.model import Problem, assemble
from gpuga.state.struct import I64
from gpuga.words import join_words, plural

logger = logging.getLogger("gpuga")


@dataclass(frozen=True, eq=False)
class InputPart:
    """Consecutive problems from one source: a file, an array, or adjacent items of a sequence."""

    first: int  # the position of its first problem among all inputs
    items: Array | list[Any]  # a 3-D array, or a list of arrays and `Problem`s
    file: str | None = None  # set for a file of several problems, which messages number from 1
    name: str = ""  # of that file, without its folder and extension
    tours: Any = None  # reference tours that the file gave, to compare the results with


class Inputs:
    """All the problems of one call. `reading` holds the options for reading its arrays."""

    def __init__(self, source: Any, reading: Mapping[str, Any]) -> None:
        self.reading, self._given = dict(reading), dict(reading)
        self.metric = metric_name(reading["metric"]) if "metric" in reading else None
        self.parts: list[InputPart] = []
        self.files: list[Path] = []
        self._paths: dict[int, str] = {}  # of the problems that have a file to themselves
        self._part_starts: list[int] = []
        self._count = 0
        with _only_warnings():
            self._add_source(to_host(source))
        if not self._count:
            raise InputError("there are no problems to solve.")

    def __len__(self) -> int:
        return self._count

    def item(self, position: int) -> Any:
        """The problem as it is stored: an array or a `Problem`."""
        part = self._part_of(position)
        return part.items[position - part.first]

    def name(self, position: int) -> str:
        part, item = self._part_of(position), self.item(position)
        if isinstance(item, Problem) and item.name != "problem":
            return item.name
        return f"{part.name} {position - part.first + 1}" if part.file else f"problem {position}"

    def problem(self, position: int) -> Problem:
        item, name, metric = self.item(position), self.name(position), self.metric or "euclidean"
        if isinstance(item, Problem):
            return item
        with self.naming_errors(position), _only_warnings():
            if self.are_points(item.shape):
                return assemble(name, metric, checked_points(item, metric))
            return replace(as_problem(item, **self.reading), name=name)

    def are_points(self, shape: tuple[int, ...]) -> bool:
        """Whether arrays of this shape can be used as coordinates without the readers.

        A square array could also be a distance matrix, so the readers must decide.
        """
        plain = self.reading.keys() <= {"metric"} and self.metric in (None, *METRICS)
        return plain and shape[1] in (2, 3) and shape[0] != shape[1]

    def shapes(self) -> Iterator[tuple[Any, I64, I64]]:
        """Yield each part's groups of problems of equal shape.

        A group is the part's items, the group's indices in them, and its positions among all
        inputs.
        """
        for part in self.parts:
            groups: dict[Any, Any] = {None: range(len(part.items))}
            if isinstance(part.items, list):
                groups = defaultdict(list)
                for row, item in enumerate(part.items):
                    is_problem = isinstance(item, Problem)
                    groups[(item.metric, item.values.shape) if is_problem else item.shape].append(
                        row
                    )
            for rows in map(np.asarray, groups.values()):
                yield part.items, rows, rows + part.first

    @contextmanager
    def naming_errors(self, position: int) -> Iterator[None]:
        """Prefix any InputError or warning from the block with the name of this problem."""
        try:
            with _naming_warnings(lambda: self.describe(position)):
                yield
        except InputError as error:
            raise type(error)(f"{self.describe(position)}: {error}") from None

    def describe(self, position: int) -> str:
        part = self._part_of(position)
        if part.file:
            return f"{part.file}, problem {position - part.first + 1}"
        return self._paths.get(position) or self.name(position)

    def summary(self, sizes: I64, samples: Iterable[Problem]) -> str:
        """Describe the problems' number, sizes and kinds. `samples` has one of each kind."""
        span = " to ".join(f"{size:,}" for size in sorted({sizes.min(), sizes.max()}))
        kinds = join_words(list(dict.fromkeys(map(self._kind, samples))))
        return f"{plural(len(self), 'problem')} of {span} cities: {kinds}"

    def _kind(self, problem: Problem) -> str:
        if problem.metric != EXPLICIT:
            return f"points with {problem.values.shape[1]} coordinates (metric: {problem.metric})"
        if self.metric not in (None, *GIVEN_DISTANCES):
            return f"vectors (metric: {self.metric})"
        return f"{'symmetric' if problem.symmetric else 'asymmetric'} distance matrices"

    def _part_of(self, position: int) -> InputPart:
        return self.parts[bisect_right(self._part_starts, position) - 1]

    def _add_source(self, source: Any) -> None:
        if isinstance(source, np.ndarray) and (source.dtype != object or not source.ndim):
            if source.ndim != 3:
                raise InputError(
                    "an array of problems has the shape (problems, cities, 2 or 3) or (problems, "
                    f"cities, cities), not {source.shape}. For one problem, call solve."
                )
            if np.ma.is_masked(source):  # masks are handled by the readers, one problem at a time
                self._add_source(list(source))
            else:
                self._add_part(np.asarray(source))
        elif isinstance(source, Collection):
            self._add_collection(source, source.name)
        elif isinstance(source, str | os.PathLike):
            self._add_path(source)
        elif isinstance(source, Iterable) and not (isinstance(source, Mapping) or is_frame(source)):
            for item in source:
                # An iterator may fill the same array again for its next problem.
                may_be_reused = isinstance(source, Iterator) and type(item) is np.ndarray
                self._add_item(item.copy() if may_be_reused else item)
        else:
            raise InputError(
                f"expected an array or a sequence of problems, not {type(source).__name__}. "
                "For one problem, call solve."
            )

    def _add_item(self, item: Any) -> None:
        if isinstance(item, str | os.PathLike):
            self._add_path(item)
            return
        try:
            item = np.asarray(item) if isinstance(item, np.memmap) else to_host(item)
            if type(item) is not np.ndarray or item.ndim != 2 or item.dtype.kind not in "iuf":
                with _naming_warnings(lambda: f"problem {self._count}"):
                    item = as_problem(item, **self._given)
        except InputError as error:
            raise InputError(f"problem {self._count}: {error}") from None
        self._append(item)

    def _add_path(self, source: str | os.PathLike[str]) -> None:
        path = Path(os.path.expanduser(source))  # noqa: PTH111 (expands as the reader does)
        if os.fspath(source) and path.is_dir():
            for file in files_in(path):
                self._add_path(file)
            return
        self.files.append(path)
        shown = "standard input" if source == "-" else os.fspath(source)
        with _naming_warnings(lambda: shown):
            contents = read_one_or_many(source, **self._given)
        if isinstance(contents, Collection):
            self._add_collection(contents, shown)
        else:
            self._paths[self._count] = shown
            self._append(contents)

    def _add_collection(self, collection: Collection, path: str) -> None:
        # The file's reader has applied these options, so its arrays do not need them again.
        for option in ("separator", "sheet", "columns"):
            self.reading.pop(option, None)
        if collection.columns:
            self.reading["columns"] = collection.columns
        self._add_part(collection.arrays, name=collection.name, file=path, tours=collection.tours)

    def _append(self, item: Any) -> None:
        last = self.parts[-1] if self.parts else None
        if last is None or last.file or not isinstance(last.items, list):
            self._add_part([item])
        else:
            last.items.append(item)
            self._count += 1

    def _add_part(self, items: Array | list[Any], **about: Any) -> None:
        if len(items):
            self.parts.append(InputPart(self._count, items, **about))
            self._part_starts.append(self._count)
            self._count += len(items)


def files_in(folder: Path) -> list[Path]:
    files = [each for each in folder.iterdir() if each.is_file() and _is_problem_file(each)]
    if not files:
        raise InputError(f"the folder {folder} holds no problem files.")
    return sorted(files, key=natural_order)


def _is_problem_file(path: Path) -> bool:
    """Skip hidden files, and the tours and read-me files that often come with instances."""
    name = path.name.lower().removesuffix(".gz")
    return not name.startswith((".", "readme")) and not name.endswith((".tour", ".md"))


def natural_order(path: Path) -> list[str]:
    """A sort key that compares numbers by value, so that a2 comes before a10."""
    return [word.zfill(20) if word.isdigit() else word for word in re.split(r"(\d+)", str(path))]


def _only_warnings() -> AbstractContextManager[None]:
    """Hide the readers' notices: one for each of a thousand files would bury the warnings."""
    return _filtering_log(lambda record: record.levelno >= logging.WARNING)


def _naming_warnings(name: Callable[[], str]) -> AbstractContextManager[None]:
    """Prefix each message with the name of the problem that it is about."""

    def add_name(record: logging.LogRecord) -> bool:
        record.msg, record.args = f"{name()}: {record.getMessage()}", ()
        return True

    return _filtering_log(add_name)


@contextmanager
def _filtering_log(keep: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    """Filter the messages that this thread logs within the block."""
    thread = threading.get_ident()

    def keep_record(record: logging.LogRecord) -> bool:
        return record.thread != thread or keep(record)

    logger.addFilter(keep_record)
    try:
        yield
    finally:
        logger.removeFilter(keep_record)
