"""Route (a closed tour or an open path, with its ends), and the lookup of cities by label.

Job settings and the `length` command resolve `open`, `start` and `end` here.
"""

import difflib
import logging
import operator
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from gpuga.errors import InputError
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")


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
    start: Hashable = None,
    end: Hashable = None,
) -> Route:
    """Check the options and build a Route. See `find_city` for `start` and `end`."""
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


def find_city(problem: Problem, city: Any, role: str) -> int:
    """Return the index of a city. `role` names the option in messages.

    A string is a label, and an integer is a 0-based index unless it can only be a label. Any other
    object must be one of the problem's nodes.
    """
    if isinstance(city, str):
        return _find_label(problem.labels, city, role)
    if _is_index(problem, city):
        return operator.index(city)
    if len(labelled := _cities_labelled(problem, city)) == 1:
        return labelled[0]
    raise InputError(
        f"{role} must be a label or an index from 0 to {problem.cities - 1}, not {city!r}."
    )


def warn_if_ambiguous(problem: Problem, **ends: Any) -> None:
    """Warn about a user's `start` or `end` that is one city's index and another city's label."""
    for role, city in ends.items():
        if _is_index(problem, city) and _cities_labelled(problem, city) not in ([], [city]):
            logger.warning(
                "%s=%d is taken as an index, which is the city labelled %s. "
                "For the city labelled %d, pass %s='%d'.",
                *(role, city, problem.labels[city], city, role, city),
            )


def _is_index(problem: Problem, city: Any) -> bool:
    try:
        return not isinstance(city, bool) and 0 <= operator.index(city) < problem.cities
    except TypeError:
        return False


def _cities_labelled(problem: Problem, label: Any) -> list[int]:
    """The cities whose own label or node is `label`. A file's label "7" also matches 7."""
    if isinstance(label, bool) or not isinstance(label, Hashable):
        return []
    spellings = {label, str(label)} if isinstance(label, Integral) else {label}
    nodes = enumerate(problem.nodes or ())
    return [city for city, node in nodes if isinstance(node, Hashable) and node in spellings]


def find_stops(stops: Sequence[Any], labels: Sequence[str], nodes: Sequence[Any]) -> list[int]:
    """Return the distinct indices of `stops`, which are node objects or labels."""
    known = {label: at for at, label in enumerate(labels)} | {n: at for at, n in enumerate(nodes)}
    shared = {label for label, count in Counter(labels).items() if count > 1}
    keys = (stop if stop in known else str(stop) for stop in stops)
    found = (
        known[key] if key in known and key not in shared else _find_label(labels, key, "stop")
        for key in keys
    )
    return list(dict.fromkeys(found))


def folded(text: str) -> str:
    """Normalise text for comparison by removing case, accents and surrounding space."""
    if text.isascii():
        return text.strip().lower()
    letters = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _find_label(labels: Sequence[str], typed: str, role: str) -> int:
    """Match a label exactly, then ignoring case and accents, then as a 1-based position."""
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
    if is_position and 1 <= int(position) <= len(labels):
        return int(position) - 1
    close = [] if numbered else difflib.get_close_matches(typed, labels[:5000], n=1)
    hint = (
        f"Did you mean {close[0]}?"
        if close
        else f"The labels run from {labels[0]} to {labels[-1]}."
    )
    raise InputError(f"{role} {typed!r} is not one of the {len(labels)} cities. {hint}")
