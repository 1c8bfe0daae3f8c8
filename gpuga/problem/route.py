"""Route (a closed tour or an open path, with its ends), and the lookup of cities by label.

Job settings and the `length` command resolve `open`, `start` and `end` here.
"""

import difflib
import operator
import unicodedata
from dataclasses import dataclass

from gpuga.errors import InputError
from gpuga.problem.model import Problem


@dataclass(frozen=True)
class Route:
    """Whether the tour is an open path, and its first and last cities as 0-based indices.

    For a closed tour, `start` only sets the city that is listed first.
    """

    open: bool = False
    start: int | None = None
    end: int | None = None


def resolve_route(
    problem: Problem,
    open: bool = False,
    start: int | str | None = None,
    end: int | str | None = None,
) -> Route:
    """Check the options and build a Route. A string is a label; an integer is a 0-based index."""
    first = None if start is None else find_city(problem, start, "start")
    last = None if end is None else find_city(problem, end, "end")
    if first is not None and first == last and problem.cities > 1:
        raise InputError(
            f"start and end are both {problem.labels[first]}, but an end makes the path open. "
            "For a round trip, give only the start."
        )
    return Route(bool(open) or last is not None, first, last)


def known_optimum(problem: Problem, route: Route) -> int | None:
    """The published optimum, or None. TSPLIB publishes optima only for closed tours."""
    return None if route.open else problem.optimum


def find_city(problem: Problem, city: int | str, role: str) -> int:
    """Return the index of a city given by label or index. `role` names the option in errors."""
    if isinstance(city, str):
        return _find_label(problem, city, role)
    if isinstance(city, bool) or not hasattr(city, "__index__") or not 0 <= city < problem.cities:
        raise InputError(
            f"{role} must be a label or an index from 0 to {problem.cities - 1}, not {city!r}."
        )
    return operator.index(city)


def folded(text: str) -> str:
    """Normalise text for comparison by removing case, accents and surrounding space."""
    if text.isascii():
        return text.strip().lower()
    letters = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _find_label(problem: Problem, typed: str, role: str) -> int:
    """Match a label exactly, then ignoring case and accents, then as a 1-based position."""
    labels = problem.labels
    numbered = all(label.isdecimal() for label in labels)
    for normalise in (str, folded, lambda text: text.strip().lstrip("0") if numbered else text):
        wanted = normalise(typed)
        matches = [city for city, label in enumerate(labels) if normalise(label) == wanted]
        if len(matches) == 1 and typed.strip():
            return matches[0]
        if len(matches) > 1:
            choices = " or ".join(f"#{city + 1}" for city in matches[:5])
            raise InputError(
                f"{role} {typed!r} is the label of {len(matches)} cities: "
                f"give its position instead, {choices}."
            )
    # If all labels are numbers, an unknown number is more likely a mistake than a position, so a
    # position must then be written as #5.
    position = typed.strip().removeprefix("#")
    is_position = position.isdecimal() and len(position) < 10 and (not numbered or "#" in typed)
    if is_position and 1 <= int(position) <= problem.cities:
        return int(position) - 1
    close = [] if numbered else difflib.get_close_matches(typed, labels[:5000], n=1)
    hint = (
        f"Did you mean {close[0]}?"
        if close
        else f"The labels run from {labels[0]} to {labels[-1]}."
    )
    raise InputError(f"{role} {typed!r} is not one of the {problem.cities} cities. {hint}")
