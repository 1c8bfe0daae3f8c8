"""ReadOptions: the validated options of `read`, which every reader receives."""

import contextlib
import logging
import math
import os
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.streams import opened
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.problem.metrics import (
    EXPLICIT,
    GIVEN_DISTANCES,
    METRICS,
    NORMS,
    VECTOR_METRICS,
    metric_name,
)
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

Columns = str | Iterable[str | int] | None

SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "spaces": " ", "comma": ",", "semicolon": ";"}
METRIC_NOTES = {
    "haversine": "haversine (great-circle kilometres)",
    "euclidean": "euclidean (straight lines, not rounded)",
}


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for reading one input. See `gpuga.read` for their meaning.

    `name` is the problem's default name, and appears in the log.
    """

    name: str
    metric: str | None = None
    columns: tuple[str, ...] = ()
    sheet: str | int | None = None
    separator: str | None = None
    no_edge: float | None = None  # NaN means that fields without a number mark missing edges
    revisit: bool = False
    stops: tuple[Any, ...] = ()
    accepts_many: bool = False  # the caller can use a file of many problems

    @classmethod
    def of(cls, name: str, **given: Any) -> "ReadOptions":
        """Validate and normalise the options as the user typed or passed them."""
        return cls(name, **{key: PARSERS[key](v) for key, v in given.items() if v is not None})

    @property
    def wants_points(self) -> bool:
        """Whether the metric is a formula, which needs coordinates or vectors."""
        return self.metric in METRICS or self.metric in VECTOR_METRICS

    @property
    def allows_vectors(self) -> bool:
        """Whether the metric measures rows of any length."""
        return self.metric in NORMS or self.metric in VECTOR_METRICS

    @property
    def wants_distances(self) -> bool:
        """Whether the options declare that the input holds distances, not coordinates."""
        return self.metric in GIVEN_DISTANCES or (self.metric is None and self.no_edge is not None)

    def report(self, problem: Problem, source: str) -> Problem:
        """Log what was read, so that the user can notice a misreading, and return the problem."""
        metric = METRIC_NOTES.get(problem.metric, problem.metric)
        if metric == EXPLICIT:
            kind = "symmetric" if problem.symmetric else "asymmetric"
            metric = str(self.metric) if self.wants_points else f"{kind} distances as given"
        count = f"{problem.cities:,} {'city' if problem.cities == 1 else 'cities'}"
        logger.info("Read %s from %s: %s; metric: %s.", count, self.name, source, metric)
        return problem

    def refuse_columns(self, what: str) -> None:
        if self.columns:
            raise InputError(f"--columns does not apply to {what}: leave it out.")

    def refuse_sheet(self) -> None:
        if self.sheet is not None:
            raise InputError("--sheet applies only to an .xlsx workbook: leave it out.")

    def refuse_distances(self, what: str) -> None:
        """Reject the options that apply only to distances. `what` names the input."""
        if self.metric in GIVEN_DISTANCES or self.no_edge is not None:
            flag = "--no-edge" if self.no_edge is not None else f"--metric {self.metric}"
            raise InputError(f"{flag} does not apply to {what}: leave it out.")


def separator_flag(separator: str) -> str:
    """The command-line flag that selects this separator, for use in messages."""
    names = {"\t": "tab", " ": "space", "  ": "space"}
    return f"--separator {names.get(separator, repr(separator))}"


def _columns(columns: Any) -> tuple[str, ...]:
    if isinstance(columns, str | int):
        columns = str(columns).split(",")
    names = tuple(str(column).strip() for column in columns)
    if not all(names):
        raise InputError("--columns takes names or positions from 1, as in lat,lon or 3,2.")
    return names


def _separator(text: object) -> str:
    if isinstance(text, str):
        text = SEPARATORS.get(text.lower(), text)
        if text and text.replace("\t", " ").isprintable() and not set(text) & set('"0123456789.'):
            return text.strip(" ") or " "
    raise InputError(
        "--separator takes tab, space, or the characters between fields, such as ';', "
        f"with no digit, point or quotation mark; not {text!r}."
    )


def _no_edge(value: object) -> float:
    if str(value).strip().lower() in ("", "blank", "-", "na", "n/a", "null", "none"):
        return math.nan
    if isinstance(value, str | Real) and not isinstance(value, bool):
        with contextlib.suppress(ValueError, OverflowError):
            return float(value)
    raise InputError(f"--no-edge takes a number, such as 0 or -1, or blank; not {value!r}.")


def _sheet(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"--sheet takes a name or a position from 1, not {value!r}.")
    return value


def _revisit(value: object) -> bool:
    if str(value).lower() not in ("none", "true", "false"):
        raise InputError(f"revisit must be true or false, not {value!r}.")
    return str(value).lower() == "true"


def _stops(value: Any) -> tuple[Any, ...]:
    """Text is the path of a file with one label a line, or else labels between commas."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(value)):  # noqa: PTH113
        with opened(value) as stream:
            value = filter(None, map(str.strip, as_utf8(stream.whole()).decode().split("\n")))
    elif isinstance(value, str):
        value = filter(None, map(str.strip, value.split(",")))
    stops = tuple(value) if isinstance(value, Iterable) else ()
    if not stops or not all(isinstance(stop, Hashable) for stop in stops):
        raise InputError("--stops takes nodes of the graph, as in A,B,C, or a file of them.")
    return stops


PARSERS: dict[str, Callable[[Any], Any]] = {
    **{"metric": metric_name, "columns": _columns, "sheet": _sheet, "separator": _separator},
    **{"no_edge": _no_edge, "revisit": _revisit, "stops": _stops, "accepts_many": bool},
}
