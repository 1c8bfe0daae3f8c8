"""Every sample gives its length or its error through the command, with no settings."""

import csv
import shlex

import pytest

from tests.cli.running import SAMPLES, gpuga, solved

ROWS = list(csv.DictReader((SAMPLES / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}".strip())
def test_sample(row):
    arguments = [SAMPLES / row["file"], *shlex.split(row["flags"])]
    if row["expected"].startswith("error:"):
        outcome = gpuga("solve", *arguments, code=2)
        assert row["expected"].removeprefix("error:") in outcome.stderr
        assert outcome.stdout == ""
        return
    if row["expected"].startswith("warning:"):
        assert row["expected"].removeprefix("warning:") in gpuga("solve", *arguments).stderr
        return
    result = solved(*arguments, "--seed", 1, "--output", "best.tour")
    assert result["length"] == pytest.approx(float(row["expected"]), rel=1e-6)
    assert sorted(result["tour"]) == list(range(result["cities"]))
    measured = gpuga("length", *arguments, "best.tour").stdout
    assert float(measured) == pytest.approx(result["length"], rel=1e-11)
