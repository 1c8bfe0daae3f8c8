"""Reading a tour from a TSPLIB file, any of gpuga's output formats, or a plain list of cities.

The `initial` option and the `length` command call `read_tour`.
"""

import contextlib
import csv
import logging
import re
from collections import Counter
from itertools import islice
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, plain_text
from gpuga.formats.streams import opened
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_tables
from gpuga.formats.syntax.json_text import is_json, parse_json
from gpuga.formats.syntax.number_formats import whole_label
from gpuga.formats.syntax.tsplib_entries import declared_dimension, is_tsplib, split_entries
from gpuga.formats.waypoints import is_xml, parse_waypoints
from gpuga.formats.writers import GEOJSON_OPENING
from gpuga.problem import limits
from gpuga.problem.arrays import checked_tour
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

HEADER = re.compile(rb"^(?=.*label).*position.*", re.MULTILINE)
NUMBERS = re.compile(rb"[\d\s]*+")
WORD = re.compile(r'[^\s,;|"]+')
COMMENT_LINE = re.compile(r"^ *(?:(?:#(?!\d)|%|//|```|sep=).*|EOF *)$", re.MULTILINE)


def read_tour(path: PathLike, problem: Problem) -> list[int]:
    """The tour in a file, or on standard input for "-", as 0-based indices."""
    with opened(path) as stream:
        if stream.head.startswith(GEOJSON_OPENING.encode() + b'{"type": "Feature", '):
            route = next(islice(stream.lines(), 1, None)).rstrip().removesuffix(b",")
            return _from_json({"features": [parse_json(route)]}, problem)
        if is_xml(stream.head):
            # gpuga's GPX lists each stop twice, with tags, so it needs a higher size limit.
            points = parse_waypoints(stream.whole(4 * limits.INPUT_BYTES))
            return _from_stops([p.position for p in points], [p.name for p in points], problem)
        text = as_utf8(stream.whole())
        if not text.strip():
            raise InputError("it is empty.")
        if is_json(text):
            return _from_json(parse_json(text), problem)
        if is_tsplib(text):
            return _resolve(_tsplib_ids(text, problem), problem)
        return _from_text(text, problem)


def _tsplib_ids(text: bytes, problem: Problem) -> list[str]:
    entries = split_entries(text)
    if "TOUR_SECTION" not in entries:
        raise InputError("this is not a tour: it has no TOUR_SECTION.")
    if (cities := declared_dimension(entries)) not in (None, problem.cities):
        raise InputError(
            f"its DIMENSION is {cities}, but {problem.name} has {problem.cities} cities."
        )
    words = re.sub("#.*", "", entries["TOUR_SECTION"].text.decode()).split()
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


def _from_stops(positions: list[str], labels: list[str], problem: Problem) -> list[int]:
    """Resolve stops that have a label and, if gpuga wrote them, a 1-based position."""
    if not any(positions):
        return _resolve(labels, problem)
    return _by_labels(_match(positions, _numbers(1, problem), problem), labels, problem)


def _from_text(text: bytes, problem: Problem) -> list[int]:
    if header_line := HEADER.search(text, 0, 4096):
        separator = next((each for each in "\t;|," if each.encode() in header_line[0]), " ")
        table = next(delimited_tables(text, separator))
        if table.head and {"label", "position"} <= set(header := table.head[0].fields):
            label, position = header.index("label"), header.index("position")
            positions, labels = [], []
            for row in islice(table.rows(), 1, None):
                positions.append(row.field(position))
                labels.append(plain_text(row.field(label)))
            return _from_stops(positions, labels, problem)
    content, known = text.decode(), set(problem.labels)
    lines = list(filter(None, map(str.strip, content.split("\n"))))
    if known.issuperset(lines):
        return _resolve(lines, problem)
    if not NUMBERS.fullmatch(text) and (names := _split_names(content, problem)):
        return _resolve(names, problem)
    words = WORD.findall(COMMENT_LINE.sub("", content))
    if len(words) == problem.cities + 1 and words[0] == str(problem.cities) and "0" in words:
        words = words[1:]  # Concorde puts the count first, and numbers from 0
    return _resolve(words[:-1] if words[-1:] == ["-1"] else words, problem)


def _split_names(text: str, problem: Problem) -> list[str] | None:
    """Split a list of names with the separator that yields the most known labels.

    Return None if the text does not look like such a list.
    """
    # The output of `gpuga solve` has the tour on its first line.
    printed = re.match(r"(?:Tour|Path): +(.*)", text := text.strip())
    text = printed[1] if printed else text
    splits = [re.split(r"->|→|\n", text), text.split()]
    for delimiter in ",;\t":
        with contextlib.suppress(csv.Error):
            rows = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
            splits.append([field for row in rows for field in row])
    labels = {label for label in problem.labels if not label.isdecimal()} or {*problem.labels}
    candidates = [[word.strip() for word in words if word.strip()] for words in splits]
    best = max(candidates, key=lambda words: len(labels.intersection(words)))
    is_whole = set(best) <= set(problem.labels) and len(set(best)) == problem.cities
    is_faulty_row = "\n" not in text and any(not word.isdecimal() for word in labels & set(best))
    return best if printed or is_whole or is_faulty_row else None


def _by_labels(tour: list[int], labels: list[str], problem: Problem) -> list[int]:
    """Prefer labels to indices, in case the input was reordered after the tour was saved."""
    if labels == [problem.labels[city] for city in tour]:
        return tour
    if len(set(labels)) == problem.cities == len(labels) and set(labels) == set(problem.labels):
        return _match(labels, list(problem.labels), problem)
    return tour


def _numbers(first: int, problem: Problem) -> list[str]:
    return [str(first + city) for city in range(problem.cities)]


def _normalised_id(word: str) -> str:
    """Normalise a numeric id by removing leading zeros and a zero fraction."""
    if word[:1] != "0" and "." not in word:
        return word
    word = whole_label(word)
    return word.lstrip("0") or "0" if word.isdecimal() else word


def _resolve(words: list[str], problem: Problem) -> list[int]:
    """Match words to cities as labels, else as 1-based numbers, else as 0-based indices."""
    words = list(map(_normalised_id, words))
    if len(words) == problem.cities + 1 and words[0] == words[-1]:
        words.pop()
    visited, best, most = set(words), [], -1
    for first in (None, 1, 0):
        names = (
            list(map(_normalised_id, problem.labels)) if first is None else _numbers(first, problem)
        )
        if (known := len(visited.intersection(names))) > most:
            best, most = names, known
        if known == len(visited):
            break
    return _match(words, best, problem)


def _match(words: list[str], names: list[str], problem: Problem) -> list[int]:
    """Convert words to indices in `names`, or raise an InputError that names the faulty city."""
    index = {name: city for city, name in enumerate(names)}
    tour = [index.get(word, -1) for word in words]
    if len(tour) == problem.cities == len(set(tour)) and -1 not in tour:
        return tour
    visits = Counter(words)
    for word, count in visits.items():
        if word not in index:
            raise InputError(f"the tour visits {word[:40]!r}, which is not in {problem.name}.")
        if count > 1:
            raise InputError(f"the tour visits city {word} more than once.")
    missing = next((name for name in names if name not in visits), "that shares a label")
    raise InputError(
        f"the tour has {len(words)} of the {problem.cities} cities: city {missing} is missing."
    )
