"""ReadOptions: the validated options of `read`, which every reader receives."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from gpuga.errors import InputError
from gpuga.problem.metrics import EXPLICIT, GIVEN_DISTANCES, metric_name
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

Columns = str | Iterable[str | int] | None

SEPARATOR_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "spaces": " ",
    "comma": ",",
    "semicolon": ";",
}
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

    @classmethod
    def of(
        cls,
        name: str,
        *,
        metric: str | None = None,
        columns: Columns = None,
        sheet: str | int | None = None,
        separator: str | None = None,
        no_edge: float | str | None = None,
        revisit: bool | None = None,
    ) -> "ReadOptions":
        """Validate and normalise the options as the user typed or passed them."""
        if isinstance(sheet, bool) or not isinstance(sheet, str | Integral | None):
            raise InputError(f"--sheet takes a name or a position from 1, not {sheet!r}.")
        if str(revisit).lower() not in ("none", "true", "false"):
            raise InputError(f"revisit must be true or false, not {revisit!r}.")
        return cls(
            name,
            None if metric is None else metric_name(metric),
            _columns(columns),
            sheet,
            None if separator is None else _separator(separator),
            None if no_edge is None else _no_edge(no_edge),
            str(revisit).lower() == "true",
        )

    @property
    def wants_distances(self) -> bool:
        """Whether the options declare that the input holds distances, not coordinates."""
        return self.metric in GIVEN_DISTANCES or (self.metric is None and self.no_edge is not None)

    def report(self, problem: Problem, source: str) -> Problem:
        """Log what was read, so that the user can notice a misreading, and return the problem."""
        if problem.metric != EXPLICIT:
            metric = METRIC_NOTES.get(problem.metric, problem.metric)
        else:
            metric = f"{'symmetric' if problem.symmetric else 'asymmetric'} distances as given"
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


def _columns(columns: Columns) -> tuple[str, ...]:
    if isinstance(columns, str | int):
        columns = str(columns).split(",")
    names = () if columns is None else tuple(str(column).strip() for column in columns)
    if len(names) > 4 or not all(names):
        raise InputError("--columns takes names or positions from 1, as in lat,lon or 3,2.")
    return names


def _separator(text: object) -> str:
    if isinstance(text, str):
        text = SEPARATOR_NAMES.get(text.lower(), text)
        if text and text.replace("\t", " ").isprintable() and not set(text) & set('"0123456789.'):
            return text.strip(" ") or " "
    raise InputError(
        "--separator takes tab, space, or the characters between fields, such as ';', "
        f"with no digit, point or quotation mark; not {text!r}."
    )


def _no_edge(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"--no-edge takes a number, such as 0 or -1, or blank; not {value!r}.")
    if str(value).strip().lower() in ("", "blank", "-", "na", "n/a", "null", "none"):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        raise InputError(
            f"--no-edge takes a number, such as 0 or -1, or blank; not {value!r}."
        ) from None
