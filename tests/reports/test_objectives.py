"""A sweep stores a user's objective and measures, and its report uses them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import gpuga
from tests.sweeps.helpers import SETTINGS, csv_rows, run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]

NORTH = {"instances": [{"path": "north.tsp", "optimum": 4000}], "runs": 8}


def longest(tours, distances):
    """Negative, and best where the length is worst."""
    return -distances[tours, np.roll(tours, 1, axis=1)].sum(axis=1)


def rarely_allowed(tours):
    return np.where(tours[:, 1] == 1, tours[:, 2] - 2.0, np.inf)


def spread(lengths, generation):
    return np.ptp(lengths) if generation else np.nan


def test_the_store_holds_what_solve_gives_and_the_report_ranks_by_the_objective():
    settings = SETTINGS | {"objective": longest, "measures": [spread], "diversity": True}
    grid = {"selection": ["random", "tournament"]}
    for row in run(NORTH | {"settings": settings, "grid": grid}).rows():
        alone = gpuga.solve("north.tsp", seed=row["seed"], selection=row["selection"], **settings)
        assert (row["tour"], row["objective"]) == (alone.tour, -alone.length)
        assert row["history"].dtype.names == ("generation", "best", "mean", "diversity", "spread")
        assert row["history"].tobytes() == alone.history.tobytes()
    assert {(row["gap"], row["objective_function"][-7:]) for row in csv_rows()} == {("", "longest")}

    report = gpuga.report("out")
    assert report.conclusion[0].startswith("“tournament” gives a significantly lower objective")
    page = report.page.read_text(encoding="utf-8")
    assert [title for title in ("Diversity", "Measure spread") if title not in page] == []
    assert "Final lengths" not in page


def test_infinite_objectives_give_a_report_without_nan():
    settings = {
        "objective": rarely_allowed,
        "population": 4,
        "mutation": "swap",
        "mutation_rate": 1,
    }
    rows = list(run(NORTH | {"settings": settings, "grid": {"generations": [0, 300]}}).rows())
    early, late = np.reshape([row["objective"] for row in rows], (2, -1))
    assert np.median(early) == np.inf > late.max()
    report = gpuga.report("out", export="figures")
    assert report.leader == "generations=300"
    assert "nan" not in json.dumps(report.as_dict(), allow_nan=False)
    with Path("figures/convergence.csv").open(encoding="utf-8") as file:
        medians = {row["median"] for row in csv.DictReader(file)}
    assert ("inf" in medians, "nan" in medians) == (True, False)


@pytest.mark.parametrize("key", ["prove", "target_gap"])
def test_what_needs_the_shortest_tour_is_refused_with_an_objective(key):
    settings = SETTINGS | {"objective": longest, key: {"prove": True, "target_gap": 5}[key]}
    with pytest.raises(gpuga.InputError, match="does not apply to an objective"):
        run(NORTH | {"settings": settings})
