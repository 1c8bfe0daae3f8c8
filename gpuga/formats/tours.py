"""Reading a tour from a TSPLIB file, any of gpuga's output formats, or a plain list of cities.

The `initial` option and the `length` command call `read_tour`.
"""

import contextlib
import csv
import logging
import re
from itertools import islice
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, plain_text
from gpuga.formats.streams import opened
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_tables
from gpuga.formats.syntax.json_text import is_json, parse_json
from gpuga.formats.syntax.number_formats import whole_label
from gpuga.formats.syntax.table import field_text
from gpuga.formats.syntax.tsplib_entries import declared_dimension, is_tsplib, split_entries
from gpuga.formats.writers import GEOJSON_OPENING
from gpuga.formats.xml_files import is_xml, parse_waypoints
from gpuga.problem import limits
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
        # gpuga's GPX lists each stop twice, with tags, so it needs a higher size limit.
        text = as_utf8(stream.whole((4 if is_xml(stream.head) else 1) * limits.INPUT_BYTES))
        if is_xml(text):
            points = parse_waypoints(text)
            return _from_stops([p.position for p in points], [p.name for p in points], problem)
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
    labels = document["labels"] if isinstance(document.get("labels"), list) else []
    return _from_stops(list(map(field_text, document["tour"])), list(map(str, labels)), problem, 0)


def _from_stops(ids: list[str], labels: list[str], problem: Problem, first: int = 1) -> list[int]:
    """Resolve stops that have a label and, if gpuga wrote them, a number that counts from `first`.

    Labels come first, in case the input was reordered or edited after the tour was saved.
    """
    if not any(ids):
        return _resolve(labels, problem)
    known = set(problem.labels)
    if len(ids) == problem.cities + 1 and ids[0] == ids[-1]:
        ids, labels = ids[:-1], labels[: problem.cities]
    shared = len(known & set(labels)) if len(known) == problem.cities else 0
    is_edited = len(ids) != problem.cities and shared > problem.cities / 2
    if is_edited or shared == problem.cities == len(labels):
        return _match(labels, list(problem.labels), problem)
    return _match(ids, _numbers(first, problem), problem)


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
    # Concorde puts the count on a line of its own, and then numbers the cities from 0.
    is_counted = words[:1] == [str(len(words) - 1)] != words[-1:] and "0" in words
    has_count_line = is_counted and lines[0] == words[0] and len(lines) < len(words)
    if has_count_line or (is_counted and len(words) == problem.cities + 1):
        return _match(list(map(_normalised_id, words[1:])), _numbers(0, problem), problem)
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
    counts = f"The tour has {len(words):,} stops, and the problem {problem.cities:,} cities."
    if -1 in tour:
        word = words[tour.index(-1)][:40]
        raise InputError(f"the tour visits {word!r}, which is not in {problem.name}. {counts}")
    visits = np.bincount(np.array(tour, np.intp), minlength=problem.cities)
    city = int(visits.argmax() if visits.max() > 1 else visits.argmin())
    fault = "visits city {} more than once" if visits[city] else "is incomplete: city {} is missing"
    raise InputError(f"the tour {fault.format(problem.labels[city])}. {counts}")
