"""A known problem with awkward names, written in every shape and separator, reads back as itself.

It may be refused instead, but only with a flag that settles it. It never gives another problem.
"""

import csv
import io
import random
import re
import shlex
from itertools import combinations, permutations

import numpy as np
import pytest

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.reader import read_bytes

SEEDS = range(12)
WORDS = ["Ashby", "Mill", "Lane", "St.", "Zoë", "O'Neil", "A1", "No", "East"]
GLUES = [" ", " ", ", ", ",", ";", "; ", "|", "\t", "\n", ' "', '" ', "-", "  "]


def awkward_names(draw, cities):
    """Names of one pattern, which can pass for columns, or each of its own."""

    def pattern():
        parts = [draw.choice(["{word}", "{number}", "{number}"]) for _ in range(draw.randint(0, 4))]
        parts.insert(draw.randint(0, len(parts)), "{word}{letter}")
        return "".join(part + draw.choice(GLUES) for part in parts[:-1]) + parts[-1]

    def filled(text, city):
        fields = {"word": lambda: draw.choice(WORDS), "number": lambda: draw.randint(1, 9999)}
        fields["letter"] = lambda: chr(97 + city % 26) + chr(97 + city // 26)
        return re.sub(r"\{(\w+)\}", lambda match: str(fields[match[1]]()), text)

    shared = pattern() if draw.random() < 0.6 else None
    return [filled(shared or pattern(), city) for city in range(cities)]


def points(header, ids=False):
    def rows(names, places, _):
        body = [[*[city + 1] * ids, name, *places[city]] for city, name in enumerate(names)]
        return [[*["id"] * ids, *header]] * bool(header) + body

    return rows


def edges(header, pairs=combinations, more=False):
    def rows(names, _, matrix):
        body = [
            [names[i], names[j], matrix[i][j], *[7 * i + j + 1] * more]
            for i, j in pairs(range(len(names)), 2)
        ]
        return [header] * bool(header) + body

    return rows


def square(header, index, keep=lambda i, j: True):
    def rows(names, _, matrix):
        body = [
            [*[name] * index, *(d if keep(i, j) else "" for j, d in enumerate(matrix[i]))]
            for i, name in enumerate(names)
        ]
        return [[*[""] * index, *names]] * header + body

    return rows


SHAPES = {
    "points": points(["name", "x", "y"]),
    "points, no header": points([]),
    "points with ids": points(["name", "x", "y"], ids=True),
    "points, names last": lambda names, places, _: [
        [*place, name] for name, place in zip(names, places, strict=True)
    ],
    "edges": edges(["from", "to", "km"]),
    "edges, no header": edges([]),
    "edges, unknown header": edges(["here", "there", "far"]),
    "edges, both ways": edges(["from", "to", "km"], permutations),
    "edges, two values": edges(["p", "q", "km", "minutes"], more=True),
    "edges, two values, no header": edges([], more=True),
    "matrix": square(True, True),
    "matrix, header": square(True, False),
    "matrix, index": square(False, True),
    "triangle": square(True, True, lambda i, j: i >= j),
}


def written(rows, separator, quoting):
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(
        # Between spaces an empty cell is left out, and a tab needs quotes as a space does.
        [cell.replace("\t", " ") if isinstance(cell, str) else cell for cell in row if cell != ""]
        if separator == " "
        else row
        for row in rows
    )
    return text.getvalue().encode()


def read_as_advised(content, truth):
    """A refusal must offer the true value of some flag, which is then passed."""
    flags = {}
    while True:
        try:
            return read_bytes(content, ReadOptions.of("input", **flags))
        except InputError as error:
            message = str(error)
        offered = re.findall(r"--(separator|columns) ('[^']+'|[\w,]+\w)", message)
        settling = {
            name: value
            for name, typed in offered
            if name not in flags and (value := shlex.split(typed)[0]) in truth[name]
        }
        assert settling, f"{message}\n{content.decode()[:500]}"
        flags |= settling


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.slow
def test_a_problem_reads_back_or_the_refusal_names_the_flag(shape, separator):
    for seed in SEEDS:
        draw = random.Random(f"{shape}{separator}{seed}")
        cities = draw.choice([4, 5, 8, 13] if "edges" in shape else [4, 5, 8, 13, 70])
        names = awkward_names(draw, cities)
        fraction = draw.choice([0, 0.25])
        places = [[draw.randint(200, 9999) + fraction for _ in "xy"] for _ in names]
        matrix = [[int(np.hypot(x - a, y - b)) + fraction for a, b in places] for x, y in places]
        matrix = [[d * (i != j) for j, d in enumerate(row)] for i, row in enumerate(matrix)]
        quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
        content = written(SHAPES[shape](names, places, matrix), separator, quoting)
        truth = {
            "separator": [{"\t": "tab", " ": "space"}.get(separator, separator)],
            "columns": ["1,2,3", "p,q,km"] if "two values" in shape else [],
        }
        problem = read_as_advised(content, truth)
        shown = content.decode()[:500]
        assert problem.values.tolist() == (places if "points" in shape else matrix), shown
        assert [label.split() for label in problem.labels] == [n.split() for n in names], shown
