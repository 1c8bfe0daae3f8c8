import numpy as np
import pytest

import gpuga


def stops_at_addresses(addresses, stops, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((addresses, 2))
    return points, points[rng.permutation(np.arange(stops) % addresses)]


@pytest.mark.parametrize("addresses", [1, 3, 11, 40])
def test_many_stops_at_few_addresses_cost_what_the_addresses_do(addresses):
    points, stops = stops_at_addresses(addresses, 5000)
    result, alone = (
        gpuga.solve(stops, seed=1),
        gpuga.solve(gpuga.Problem.from_coordinates(points), seed=1),
    )
    assert sorted(result.tour) == list(range(5000))
    assert result.length == pytest.approx(alone.length)
    assert result.evaluations <= 10 * alone.evaluations


def test_a_merged_search_keeps_constraints_and_shows_the_users_cities(tmp_path):
    _, stops = stops_at_addresses(30, 200)
    problem = gpuga.Problem.from_coordinates(stops, fixed_edges=[(0, 1), (1, 50)])

    def check(now):
        problem.check_tour(now.best_tour(), open=True)
        assert now.best == pytest.approx(problem.length(now.best_tour(), open=True))
        assert (np.sort(now.population()) == np.arange(201)).all()

    options = {"start": 7, "end": 9, "population": 10, "initial": np.arange(200), "seed": 1}
    straight = gpuga.solve(problem, callback=check, **options)
    assert (straight.tour[0], straight.tour[-1], straight.settings["merge"]) == (7, 9, True)
    gpuga.solve(problem, checkpoint=tmp_path / "run", callback=lambda _: True, **options)
    assert gpuga.solve(problem, checkpoint=tmp_path / "run").tour == straight.tour


def test_a_batch_merges_only_the_problems_that_solve_would():
    problems = np.stack([stops_at_addresses(count, 160)[1] for count in (160, 20, 159, 30)])
    results = gpuga.solve_many(problems, seed=1, population=10)
    assert [result.settings["merge"] for result in results] == [None, True, None, True]
    for problem, result in zip(problems, results, strict=True):
        assert gpuga.solve(problem, seed=result.seed, **result.settings).tour == result.tour


@pytest.mark.parametrize("options", [{"crossover": "ox"}, {"merge": False}, {"metric": "GEO"}])
def test_the_classic_algorithm_and_a_metric_that_separates_equal_points_do_not_merge(options):
    _, stops = stops_at_addresses(20, 160)
    assert not gpuga.solve(stops, population=4, generations=1, **options).settings["merge"]
