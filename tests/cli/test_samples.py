"""Every sample gives its length or its error through the command, with no settings."""

import csv
import json
import shlex

import numpy as np
import pytest

from tests.cli.running import SAMPLES, gpuga, solved
from tests.problem.brute import MISREAD

ROWS = [
    {"command": "solve", "path": folder / row["file"], **row}
    for folder in (SAMPLES, MISREAD)
    for row in csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
]


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}".strip())
def test_sample(row):
    arguments = [row["path"], *shlex.split(row["flags"])]
    if row["expected"].startswith("error:"):
        outcome = gpuga(row["command"], *arguments, code=2)
        assert row["expected"].removeprefix("error:") in outcome.stderr
        assert outcome.stdout == ""
        return
    if row["expected"].startswith("warning:"):
        assert row["expected"].removeprefix("warning:") in gpuga("solve", *arguments).stderr
        return
    if row["command"] == "solve-many":
        outcome = gpuga("solve-many", *arguments, "--json", "--seed", 1)
        lengths = [json.loads(line)["length"] for line in outcome.stdout.splitlines()]
        assert np.mean(lengths) == pytest.approx(float(row["expected"]), rel=1e-6)
        kind = "distance matrices" if "matrix" in row["file"] else "points with 2 coordinates"
        assert "Read 5 problems of 8 cities: " in outcome.stderr
        assert kind in outcome.stderr
        return
    result = solved(*arguments, "--seed", 1, "--output", "best.tour")
    assert result["length"] == pytest.approx(float(row["expected"]), rel=1e-6)
    assert sorted(result["tour"]) == list(range(result["cities"]))
    measured = gpuga("length", *arguments, "best.tour").stdout
    assert float(measured) == pytest.approx(result["length"], rel=1e-11)
