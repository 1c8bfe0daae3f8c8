"""`bound` and `prove` as a user meets them, in `solve`, `solve_many` and the commands."""

import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import gpuga
from gpuga.bounds import parallel
from gpuga.bounds.relaxation import Relaxation
from gpuga.problem.route import Route
from gpuga.words import round_down, round_up
from tests.bounds.cases import petersen_graph, shortest
from tests.cli.running import gpuga as command
from tests.cli.running import rows_of
from tests.support import one_way, plane

pytestmark = pytest.mark.slow

# A search that returns a random tour.
POOR = {"crossover": "ox", "population": 2, "generations": 0, "seed": 1, "threads": 1}
POINTS = np.random.default_rng(0).random((6, 30, 2))


def petersen():
    """It has no tour, and none of the checks before the search can tell."""
    return petersen_graph(11)


def hidden_cycle():
    """Each city has two edges that leave it, so a random tour is not valid."""
    order = np.random.default_rng(0).permutation(30)
    table = np.full((30, 30), np.inf)
    table[order, np.roll(order, 1)] = table[order, np.roll(order, 7)] = 2
    return gpuga.Problem.from_matrix(table)


@pytest.mark.parametrize("problem", [plane(13), one_way(13)], ids=["symmetric", "asymmetric"])
@pytest.mark.parametrize("route", [Route(), Route(True, 3, 5)], ids=["tour", "path"])
def test_a_bound_keeps_the_tour_and_a_proof_shortens_it(problem, route):
    optimum, options = shortest(problem, route)[0], POOR | vars(route)
    plain, bounded = gpuga.solve(problem, **options), gpuga.solve(problem, bound=True, **options)
    assert (plain.lower_bound, plain.max_gap, plain.proved) == (None, None, False)
    assert (bounded.tour, bounded.proved) == (plain.tour, False)
    assert 0.9 * optimum < bounded.lower_bound <= optimum
    assert bounded.max_gap == pytest.approx(100 * (plain.length / bounded.lower_bound - 1))
    assert "above the optimum" in bounded._repr_html_()
    proved = gpuga.solve(problem, prove=True, **options)
    assert (proved.length, proved.lower_bound, proved.proved) == (optimum, optimum, True)
    assert problem.length(proved.tour, route.open) == optimum
    assert gpuga.solve(problem, seed=1, **proved.settings).tour == proved.tour


def test_the_command_prints_and_saves_the_bound(tmp_path):
    np.save(source := tmp_path / "points.npy", POINTS[0])
    arguments = ["solve", source, "--crossover", "ox", "--generations", "0"]
    assert "at most" in rows_of(command(*arguments, "--bound").stdout)["Bound"]
    assert "is optimal" in rows_of(command(*arguments, "--prove").stdout)["Proof"]
    printed = command(*arguments, "--prove", "--json", "-o", saved := tmp_path / "tour.json").stdout
    for record in (json.loads(printed), json.loads(saved.read_text())):
        assert (record["proved"], record["max_gap"]) == (True, 0)
        assert record["length"] * (1 - 1e-9) <= record["lower_bound"] <= record["length"]


def test_printed_limits_are_rounded_so_that_they_stay_true():
    assert (round_down(1.2399, 3), round_up(1.2301, 3)) == ("1.23", "1.24")
    assert (round_down(0.3, 3), round_up(0.3, 3), round_up(0, 3)) == ("0.3", "0.3", "0")


def test_a_proof_finds_a_tour_that_the_search_missed_or_shows_that_there_is_none():
    assert gpuga.solve(hidden_cycle(), prove=True, **POOR).length == 60
    with pytest.raises(gpuga.InputError, match="it is proved"):
        gpuga.solve(petersen(), prove=True, **POOR)
    results = gpuga.solve_many([hidden_cycle(), petersen()], prove=True, **POOR)
    assert (list(results.lengths), list(results.proved)) == ([60, np.inf], [True, False])
    assert hidden_cycle().length(results[0].tour) == results[0].length == 60
    assert list(results.failures) == [1]
    assert "it is proved" in results.failures[1]


def test_a_proof_does_not_wait_for_the_time_limit():
    result = gpuga.solve(POINTS[0], prove=True, time_limit=1e5, seed=1, threads=1)
    assert (result.proved, result.stop_reason) == (True, "converged")


def test_the_time_limit_ends_a_proof_with_a_valid_bound():
    problem = plane(3000)
    result = gpuga.solve(problem, prove=True, time_limit=1, **POOR)
    assert not result.proved
    assert 0 <= result.lower_bound < result.length == problem.length(result.tour)
    results = gpuga.solve_many([problem, plane(20)], prove=True, time_limit=1, **POOR)
    assert not results.proved[0]


@pytest.mark.parametrize("many", [False, True])
def test_ctrl_c_ends_a_proof_with_the_best_bound_so_far(many, monkeypatch):
    def interrupt(self, rows, add_cuts=Relaxation.add_cuts):
        add_cuts(self, rows)
        os.kill(os.getpid(), signal.SIGINT)
        monkeypatch.undo()

    monkeypatch.setattr(Relaxation, "add_cuts", interrupt)
    problem = plane(1500)
    with pytest.raises(gpuga.Interrupted) as caught:
        (gpuga.solve_many if many else gpuga.solve)(
            [problem] if many else problem, prove=True, **POOR
        )
    result = caught.value.result[0] if many else caught.value.result
    assert not result.proved
    assert 0 < result.lower_bound < result.length == problem.length(result.tour)


def test_what_can_have_no_bound_is_refused_before_the_search():
    def fail(_):
        raise AssertionError("the search began")

    points = np.random.default_rng(0).random((100_001, 2))
    with pytest.raises(gpuga.InputError, match="limited to 100,000 cities"):
        gpuga.solve(points, bound=True, callback=fail)
    with pytest.raises(gpuga.InputError, match="objective"):
        gpuga.solve_many(POINTS, prove=True, objective=lambda tours: tours[:, 1] * 1.0)


def test_solve_many_writes_the_bounds_to_each_format(tmp_path):
    for suffix in ("csv", "jsonl", "npz"):
        results = gpuga.solve_many(POINTS, prove=True, output=tmp_path / f"out.{suffix}", **POOR)
    optima = [gpuga.solve(points, prove=True, **POOR).length for points in POINTS]
    assert list(results.lengths) == optima
    assert "6 of 6 tours optimal" in results._repr_html_()
    bounds = list(results.lower_bounds)
    assert bounds == pytest.approx(optima, rel=1e-9)
    with (tmp_path / "out.csv").open() as file:
        rows = [(float(row["lower_bound"]), row["proved"]) for row in csv.DictReader(file)]
    assert rows == [(bound, "True") for bound in bounds]
    records = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
    assert [(each["lower_bound"], each["proved"]) for each in records] == [
        (bound, True) for bound in bounds
    ]
    with np.load(tmp_path / "out.npz") as arrays:
        assert (list(arrays["lower_bounds"]), arrays["proved"].all()) == (bounds, True)


def test_a_child_process_gives_the_same_certificate_and_stops_when_asked():
    case = parallel.Case(plane(30), Route(), np.arange(30), True, 1e5)
    child = parallel._Child()
    try:
        while not (found := child.certify(case, lambda: True)):
            with pytest.raises(subprocess.TimeoutExpired):
                child._process.wait(0.05)
        expected = parallel._certify(case, lambda: True)
        assert (found.tour, found.lower_bound) == (expected.tour, expected.lower_bound)
        hard = parallel.Case(plane(3000), Route(), np.arange(3000), True, 1e5)
        assert not child.certify(hard, lambda: False).proved
        assert child.certify(case, lambda: True) is None
    finally:
        child.end()


def test_threads_give_the_same_results_and_leave_no_process(monkeypatch):
    monkeypatch.setattr(parallel, "CHILDREN_PAY_SECONDS", 0)
    monkeypatch.setattr(parallel, "POLL_SECONDS", 1e-3)
    before = psutil.Process().children()
    one, two = (gpuga.solve_many(POINTS, prove=True, **POOR | {"threads": n}) for n in (1, 2))
    assert (one.tours == two.tours).all()
    assert (one.lower_bounds == two.lower_bounds).all()
    assert psutil.Process().children() == before


def test_without_the_options_no_lp_code_is_imported():
    program = "import sys, gpuga.api.solve, gpuga.api.solve_many; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"highspy", "gpuga.bounds.certify"} & set(modules)
