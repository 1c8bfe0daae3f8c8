"""Tests of an objective that is an array function."""

import json
from functools import partial
from itertools import permutations

import numpy as np
import pytest

import gpuga
from gpuga.settings.job import make_job
from gpuga.state.objective import from_keys, to_keys
from tests.support import (
    initialised_engine,
    job_difference,
    names,
    one_way,
    open_unchecked,
    plane,
    table_of,
)

SMALL = {"population": 48, "generations": 25, "seed": 1, "threads": 1}


def latency(tours, distances, weight=1.0):
    arrivals = distances[tours[:, :-1], tours[:, 1:]].cumsum(axis=1)
    return (arrivals * np.broadcast_to(weight, len(distances))[tours[:, 1:]]).sum(axis=1)


def edge_sum(tours, distances, shift=0.0):
    return distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1) + shift


def test_keys_keep_every_bit_and_the_order():
    values = np.array([-1e300, -1.5, -5e-324, 0, 5e-324, 0.1, np.nextafter(0.1, 1), 1e300, np.inf])
    assert (np.diff(to_keys(values).astype(object)) > 0).all()
    assert (from_keys(to_keys(values)) == values).all()


@pytest.mark.parametrize(
    "route",
    [{"start": 4}, {"start": 4, "open": True}, {"start": 4, "end": 1}, {"end": 1}, {"open": True}],
)
@pytest.mark.parametrize("problem", [plane(7), one_way(7), plane(3)], ids=["plane", "one way", "3"])
def test_the_brute_force_optimum_is_reached_on_every_route(problem, route):
    route = {key: city if key == "open" else city % problem.cities for key, city in route.items()}
    if problem.cities == 3 and "end" in route:
        route["end"] = 2
    weight = np.arange(1.0, problem.cities + 1) / 3
    tours = np.array(list(permutations(range(problem.cities))))
    for key, position in (("start", 0), ("end", -1)):
        tours = tours[tours[:, position] == route[key]] if key in route else tours
    options = SMALL | route | {"population": 300, "mutation_rate": 0.5}
    result = gpuga.solve(problem, objective=partial(latency, weight=weight), **options)
    assert result.objective == latency(tours, table_of(problem), weight).min()
    assert result.objective == latency(np.array([result.tour]), table_of(problem), weight)[0]
    assert result.length == problem.length(result.tour, result.settings["open"])
    assert result.history["best"][-1] == result.objective


@pytest.mark.parametrize("survival", names("survival", "classic"))
@pytest.mark.parametrize(
    "selection", ["tournament", "rank", "roulette", "collaborative", "variance"]
)
def test_an_objective_that_sums_the_edges_repeats_the_plain_run(selection, survival):
    options = SMALL | {"selection": selection, "survival": survival, "crossover": "ox"}
    plain, own = (
        gpuga.solve(plane(20), **options),
        gpuga.solve(plane(20), objective=edge_sum, **options),
    )
    assert own.history.tolist() == plain.history.tolist()
    assert (own.objective, own.evaluations, plain.objective) == (
        plain.length,
        plain.evaluations,
        None,
    )


def test_values_of_both_signs_are_sorted_in_order():
    options = SMALL | {"selection": "rank", "survival": "plus", "crossover": "ox"}
    plain = gpuga.solve(plane(20), **options)
    shift = -round(plain.history["mean"][5])
    shifted = gpuga.solve(plane(20), objective=partial(edge_sum, shift=shift), **options)
    assert shifted.history["best"].tolist() == (plain.history["best"] + shift).tolist()


@pytest.mark.parametrize(
    ("selection", "values", "weights"),
    [
        ("roulette", [1, 2, 4, np.inf], [4, 2, 1, 0]),
        ("roulette", [-2, 0, 4, -2], [4, 2, 1, 4]),
        ("sus", [-2, 0, 4, -2], [4, 2, 1, 4]),
        ("roulette", [0, 1, 0, 2], [1, 0, 1, 0]),
        ("enhanced:p=0.5", [-4, -2, -2.5, 1], [1, 0, 1, 0]),
    ],
)
def test_proportional_selection_of_values_that_are_not_positive(device, selection, values, weights):
    size = 2000
    engine = initialised_engine(
        plane(6),
        device,
        objective=lambda tours: np.repeat(values, size // 4),
        selection=selection,
        population=size,
        survival="plus",
    )
    engine.advance()
    counts = np.bincount(device.download(engine.state.pool.parents)[0] // (size // 4), minlength=4)
    expected = size * np.array(weights) / sum(weights)
    assert (abs(counts - expected) <= 5 * np.sqrt(expected)).all()


@pytest.mark.cuda
def test_both_devices_agree_on_a_population_of_several_tiles():
    own = {"objective": partial(edge_sum, shift=-6000.1), "survival": "steady-state", "end": 3}
    job = make_job(plane(12), own | {"population": 300, "generations": 3, "selection": "roulette"})
    assert job_difference(job, [1, 2], [open_unchecked("cpu"), open_unchecked("cuda")]) is None


@pytest.mark.parametrize("survival", ["steady-state", "generational"])
def test_every_evaluation_is_counted_and_within_the_budget(survival):
    rows = []
    options = {"population": 100, "survival": survival, "mutation_rate": 0.2, "evaluations": 3000}
    result = gpuga.solve(
        plane(12), objective=lambda tours: rows.append(len(tours)) or tours[:, 1], seed=1, **options
    )
    assert 3000 - 102 < result.evaluations == sum(rows) <= 3000
    assert gpuga.solve(plane(12), crossover="ox", seed=1, **options).evaluations == sum(rows)


def test_the_target_and_the_callback_use_the_objective():
    objective, seen = partial(edge_sum, shift=-1e4), []
    full = gpuga.solve(plane(20), objective=objective, callback=seen.append, **SMALL)
    assert [(now.best, now.mean) for now in seen] == full.history[["best", "mean"]].tolist()
    assert seen[-1].best_tour() == full.tour
    target = full.history["best"][10]
    stopped = gpuga.solve(plane(20), objective=objective, target=target, **SMALL)
    assert target < 0
    assert (stopped.stop_reason, stopped.objective) == ("target", target)


def test_a_checkpoint_resumes_exactly_and_only_with_the_same_parameters(tmp_path):
    run = partial(gpuga.solve, plane(20), checkpoint=tmp_path / "run.npz")
    weight = np.arange(20) / 7
    own = SMALL | {"objective": partial(latency, weight=weight), "selection": "collaborative"}
    run(**own | {"generations": 7})
    with pytest.raises(gpuga.InputError, match="its objective is"):
        run(**own | {"objective": partial(latency, weight=weight + 1)})
    with pytest.raises(gpuga.InputError, match="Pass the function again"):
        run(generations=25)
    assert run(**own).history.tolist() == gpuga.solve(plane(20), **own).history.tolist()


def test_solve_many_gives_what_solve_gives():
    points = np.random.default_rng(0).random((4, 9, 2))
    problems, own = [*points, one_way(8), plane(3)], SMALL | {"objective": latency, "open": True}
    results = gpuga.solve_many(problems, target=[1, 9, 9, 1, 1, -1], **own)
    for problem, found, value in zip(problems, results, results.objectives, strict=True):
        alone = gpuga.solve(
            problem, **own | {"seed": found.seed, "target": found.settings["target"]}
        )
        assert (found.tour, found.objective, value) == (
            alone.tour,
            alone.objective,
            alone.objective,
        )
    assert gpuga.solve_many(points, seed=1).objectives is None


def test_parameters_may_be_given_as_text():
    text = f"{__name__}.latency:weight=[1,2,3,4,5.5]"
    result = gpuga.solve(plane(5), objective=text, **SMALL)
    given = gpuga.solve(plane(5), objective=partial(latency, weight=[1, 2, 3, 4, 5.5]), **SMALL)
    assert result.settings["objective"] == given.settings["objective"] == text
    assert json.loads(json.dumps(result.as_json()))["objective"] == given.objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crossover": "eax"}, "objective does not work with the crossover eax.*sum of edge"),
        ({"preset": "eax"}, "objective does not work with the crossover eax"),
        ({"local_search": "2-opt"}, "objective does not work with local search.*sum of edge"),
        ({"split": "cells"}, "cells does not work with an objective.*sum of edge"),
        ({"objective": lambda tours: tours[:, 0] * np.nan}, "<lambda> returned NaN for the tour"),
        ({"objective": lambda tours: tours[:, 0] - np.inf}, "returned -inf"),
        ({"objective": lambda tour: 1.0}, r"shape \(48,\).*gpuga.compiled"),
        ({"objective": lambda tours: None}, "returned nothing"),
        ({"objective": lambda tours: 1 // 0}, "<lambda> raised ZeroDivisionError"),
        ({"objective": lambda distances, tours: 0}, "must take its tours first"),
        ({"objective": "length"}, "must be a function or module.function"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, message):
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(plane(9), **SMALL | {"objective": latency} | options)
