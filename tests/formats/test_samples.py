"""Each sample stands for a kind of file, and has its exact optimum or its message on record."""

import csv
import shlex

import pytest

from gpuga.errors import InputError
from gpuga.formats.reader import read
from gpuga.problem.route import resolve_route
from tests.problem.brute import SAMPLES, best_tour

ROWS = list(csv.DictReader((SAMPLES / "expected.csv").read_text(encoding="utf-8").splitlines()))
# Too large to search exhaustively; the command's test solves it.
ROWS = [row for row in ROWS if row["file"] != "tall_labels.csv"]


def shortest_length(row):
    spelled = row["flags"].replace("--open", "--open true").replace("--revisit", "--revisit true")
    words = shlex.split(spelled)
    flags = {
        flag[2:].replace("-", "_"): words[at + 1] for at, flag in enumerate(words) if at % 2 == 0
    }
    ends = [flags.pop(name, None) for name in ("open", "start", "end")]
    problem = read(SAMPLES / row["file"], **flags)
    route = resolve_route(problem, *ends)
    return problem.length(best_tour(problem, route), route.open)


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}".strip())
def test_sample_gives_its_length_or_its_message(row, caplog):
    kind, _, message = row["expected"].partition(":")
    if kind == "error":
        with pytest.raises(InputError, match=message):
            shortest_length(row)
    elif kind == "warning":
        shortest_length(row)
        assert message in caplog.text
    else:
        assert shortest_length(row) == pytest.approx(float(row["expected"]), rel=1e-9)
