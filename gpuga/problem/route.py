"""The shape of the answer: a closed tour or an open path, and where it starts and ends."""

import difflib
import operator
import unicodedata
from dataclasses import dataclass

from gpuga.errors import InputError
from gpuga.problem.model import Problem


@dataclass(frozen=True)
class Route:
    """Cities are 0-based. A closed tour's start only says where it is printed from."""

    open: bool = False
    start: int | None = None
    end: int | None = None


def resolve_route(
    problem: Problem,
    open: bool = False,
    start: int | str | None = None,
    end: int | str | None = None,
) -> Route:
    """A string is a label as people type it, and an integer a 0-based index."""
    first = None if start is None else find_city(problem, start, "start")
    last = None if end is None else find_city(problem, end, "end")
    if first is not None and first == last and problem.cities > 1:
        raise InputError(
            f"start and end are both {problem.labels[first]}, but an end makes the path open. "
            "For a round trip, give only the start."
        )
    return Route(bool(open) or last is not None, first, last)


def known_optimum(problem: Problem, route: Route) -> int | None:
    """Published optima are for closed tours only."""
    return None if route.open else problem.optimum


def find_city(problem: Problem, city: int | str, role: str) -> int:
    if isinstance(city, str):
        return _find_label(problem, city, role)
    if isinstance(city, bool) or not hasattr(city, "__index__") or not 0 <= city < problem.cities:
        raise InputError(
            f"{role} must be a label or an index from 0 to {problem.cities - 1}, not {city!r}."
        )
    return operator.index(city)


def folded(text: str) -> str:
    """The text without case, accents or surrounding space."""
    if text.isascii():
        return text.strip().lower()
    letters = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _find_label(problem: Problem, typed: str, role: str) -> int:
    labels = problem.labels
    numbered = all(label.isdecimal() for label in labels)
    for spelling in (str, folded, lambda text: text.strip().lstrip("0") if numbered else text):
        wanted = spelling(typed)
        matches = [city for city, label in enumerate(labels) if spelling(label) == wanted]
        if len(matches) == 1 and typed.strip():
            return matches[0]
        if len(matches) > 1:
            choices = " or ".join(f"#{city + 1}" for city in matches[:5])
            raise InputError(
                f"{role} {typed!r} is the label of {len(matches)} cities: "
                f"give its position instead, {choices}."
            )
    # Where labels are numbers, a bare number that is none of them is a mistake, not a position.
    position = typed.strip().removeprefix("#")
    is_position = position.isdecimal() and len(position) < 10 and (not numbered or "#" in typed)
    if is_position and 1 <= int(position) <= problem.cities:
        return int(position) - 1
    close = [] if numbered else difflib.get_close_matches(typed, labels[:5000], n=1)
    hint = f"Did you mean {close[0]}?" if close else f"They run from {labels[0]} to {labels[-1]}."
    raise InputError(f"{role} {typed!r} is not one of the {problem.cities} cities. {hint}")
