"""Each sample stands for a kind of file, and has its exact optimum or its error on record."""

import csv
import shlex

import pytest

from gpuga.errors import InputError
from gpuga.formats.reader import read
from gpuga.problem.route import resolve_route
from tests.problem.brute import SAMPLES, best_tour

ROWS = list(csv.DictReader((SAMPLES / "expected.csv").read_text(encoding="utf-8").splitlines()))


def shortest_length(row):
    words = shlex.split(row["flags"].replace("--open", "--open yes"))
    flags = dict(zip(words[::2], words[1::2], strict=True))
    path = SAMPLES / row["file"]
    problem = read(path, metric=flags.get("--metric"), columns=flags.get("--columns"))
    route = resolve_route(problem, "--open" in flags, flags.get("--start"), flags.get("--end"))
    return problem.length(best_tour(problem, route), route.open)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}".strip())
def test_sample_gives_its_length_or_its_error(row):
    if row["expected"].startswith("error:"):
        with pytest.raises(InputError, match=row["expected"].removeprefix("error:")):
            shortest_length(row)
    else:
        assert shortest_length(row) == pytest.approx(float(row["expected"]), rel=1e-9)
