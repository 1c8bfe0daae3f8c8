"""Reading tours: TSPLIB's, our own output in every format, and plain lists of cities."""

import contextlib
import csv
import logging
import re
from collections import Counter
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, plain_text
from gpuga.formats.streams import opened
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_table
from gpuga.formats.syntax.json_text import is_json, parse_json
from gpuga.formats.syntax.numerals import whole_label
from gpuga.formats.syntax.sections import declared_dimension, is_tsplib, split_parts
from gpuga.problem.arrays import checked_tour
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")


def read_tour(path: PathLike, problem: Problem) -> list[int]:
    """The tour in a file, or on standard input for "-", as 0-based indices."""
    with opened(path) as stream:
        text = as_utf8(stream.whole())
        if not text.strip():
            raise InputError("it is empty.")
        if is_json(text):
            return _from_json(parse_json(text), problem)
        if is_tsplib(text):
            return _resolve(_tsplib_ids(text, problem), problem)
        return _from_text(text, problem)


def _tsplib_ids(text: bytes, problem: Problem) -> list[str]:
    parts = split_parts(text)
    if "TOUR_SECTION" not in parts:
        raise InputError("this is not a tour: it has no TOUR_SECTION.")
    if (cities := declared_dimension(parts)) not in (None, problem.cities):
        raise InputError(
            f"its DIMENSION is {cities}, but {problem.name} has {problem.cities} cities."
        )
    words = [word for _, words in parts["TOUR_SECTION"].rows() for word in words]
    end = words.index("-1") if "-1" in words else len(words)
    if set(words[end:]) - {"-1"}:
        logger.warning("The file holds several tours; reading the first.")
    return words[:end]


def _from_json(document: Any, problem: Problem) -> list[int]:
    if isinstance(document, list):
        return _resolve([str(city) for city in document], problem)
    features = document.get("features")
    if isinstance(features, list) and features and isinstance(features[0], dict):
        document = features[0].get("properties")
    if not isinstance(document, dict) or not isinstance(document.get("tour"), list):
        raise InputError('this JSON has no "tour", a list of 0-based indices.')
    tour: list[int] = checked_tour(document["tour"], problem.cities).tolist()
    labels = document.get("labels")
    return _by_labels(tour, list(map(str, labels)) if isinstance(labels, list) else [], problem)


def _from_text(text: bytes, problem: Problem) -> list[int]:
    if names := _names_in_a_row(text.decode(), problem):
        return _resolve(names, problem)
    rows = [row.cells for row in delimited_table(text).rows()]
    if rows and {"label", "position"} <= set(rows[0]):
        label, position = rows[0].index("label"), rows[0].index("position")
        cells = [[*row, *[""] * len(rows[0])] for row in rows[1:]]
        tour = _match([row[position] for row in cells], _numbers(1, problem), problem)
        return _by_labels(tour, [plain_text(row[label]) for row in cells], problem)
    lines = [line.strip() for line in text.decode().split("\n") if line.strip()]
    if set(lines) <= set(problem.labels):
        return _resolve(lines, problem)
    words = [cell for row in rows for cell in row if cell]
    if len(words) == problem.cities + 1 and words[0] == str(problem.cities) and "0" in words:
        words = words[1:]  # Concorde puts the count first, and numbers from 0
    return _resolve(words[:-1] if words[-1:] == ["-1"] else words, problem)


def _names_in_a_row(text: str, problem: Problem) -> list[str] | None:
    """Names have no digits to show their separator, so it is the one that yields most labels."""
    # What `gpuga solve` prints has the tour on its first line.
    printed = re.match(r"(?:Tour|Path): +(.*)", text := text.strip())
    text = printed[1] if printed else text
    splits = [re.split(r"->|→|\n", text), text.split()]
    for delimiter in ",;\t":
        with contextlib.suppress(csv.Error):
            rows = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
            splits.append([cell for row in rows for cell in row])
    labels = {label for label in problem.labels if not label.isdecimal()} or {*problem.labels}
    readings = [[word.strip() for word in words if word.strip()] for words in splits]
    best = max(readings, key=lambda words: len(labels.intersection(words)))
    is_whole = set(best) <= set(problem.labels) and len(set(best)) == problem.cities
    is_faulty_row = "\n" not in text and any(not word.isdecimal() for word in labels & set(best))
    return best if printed or is_whole or is_faulty_row else None


def _by_labels(tour: list[int], labels: list[str], problem: Problem) -> list[int]:
    """If the problem's rows have been sorted since the tour was written, labels still hold."""
    if len(set(labels)) == problem.cities == len(labels) and set(labels) == set(problem.labels):
        return _match(labels, list(problem.labels), problem)
    return tour


def _numbers(first: int, problem: Problem) -> list[str]:
    return [str(first + city) for city in range(problem.cities)]


def _plain(word: str) -> str:
    word = whole_label(word)
    return word.lstrip("0") or "0" if word.isdecimal() else word


def _resolve(words: list[str], problem: Problem) -> list[int]:
    """Cities by the problem's labels, else by numbers from 1, else by indices from 0."""
    words = [_plain(word) for word in words]
    if len(words) == problem.cities + 1 and words[0] == words[-1]:
        words.pop()
    namings = [list(map(_plain, problem.labels)), _numbers(1, problem), _numbers(0, problem)]
    return _match(words, max(namings, key=lambda names: len(set(words) & set(names))), problem)


def _match(words: list[str], names: list[str], problem: Problem) -> list[int]:
    index = {name: city for city, name in enumerate(names)}
    visits = Counter(words)
    for word, count in visits.items():
        if word not in index:
            raise InputError(f"the tour visits {word[:40]!r}, which is not in {problem.name}.")
        if count > 1:
            raise InputError(f"the tour visits city {word} more than once.")
    if len(words) < problem.cities:
        missing = next((name for name in names if name not in visits), "that shares a label")
        raise InputError(
            f"the tour has {len(words)} of the {problem.cities} cities: city {missing} is missing."
        )
    return [index[word] for word in words]
