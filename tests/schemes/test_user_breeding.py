"""Tests of crossovers and mutations that a user supplies as Python functions."""

from itertools import count

import numpy as np
import pytest

import gpuga
from gpuga.search.batches import RunBatch
from gpuga.search.driver import run_batch
from gpuga.settings.job import make_job
from gpuga.state.population import ANCESTOR_LENGTH, IDENTITY
from gpuga.weights.problem_batch import join
from tests.support import initialised_engine, lengths_of, one_way, plane, tours_of, true_lengths

SURVIVALS = ["generational:elite=0", "generational:elite=3", "plus", "steady-state"]


def keep_head(first, second, rng):
    cuts = rng.integers(1, first.shape[1], (len(first), 1))
    in_first, in_second = first.argsort(axis=1), second.argsort(axis=1)
    return np.where(in_first < cuts, in_first, cuts + in_second).argsort(axis=1)


def stir(tours, rng, reach=4):
    start = rng.integers(tours.shape[1] - reach)
    tours[:, start : start + reach] = rng.permuted(tours[:, start : start + reach], axis=1)
    return tours


OWN = {"crossover": keep_head, "mutation": stir, "mutation_rate": 0.5, "population": 11}
RUN = OWN | {"generations": 6, "seed": 1}
MIXES = [{}, {"crossover": "pmx"}, {"mutation": "inversion"}]


@pytest.mark.parametrize("survival", SURVIVALS)
@pytest.mark.parametrize("mix", MIXES)
def test_tours_are_measured_and_the_same_on_either_device(device, survival, mix):
    problem, options = one_way(15), OWN | mix | {"survival": survival, "selection": "variance"}
    engine, seen = initialised_engine(problem, device, **options), []
    for _ in range(5):
        engine.advance()
        assert (lengths_of(engine) == true_lengths(problem, tours_of(engine))).all()
    gpuga.solve(problem, **options, generations=5, seed=1, device="cpu", callback=seen.append)
    assert (tours_of(engine) == seen[-1].population()).all()


@pytest.mark.parametrize("mix", MIXES)
def test_a_selector_sees_the_entropies_of_the_changed_tours(mix):
    problem, seen, tours = plane(20), [], []

    def spy(entropies):
        seen.append(entropies)
        return np.ones(len(entropies))

    gpuga.solve(
        problem, selection=spy, callback=lambda now: tours.append(now.population()), **RUN | mix
    )
    assert seen[4] == pytest.approx(gpuga.entropies(problem, tours[4]))


def test_the_chosen_parents_are_crossed_and_their_children_mutate_and_survive():
    given, tours = [], []

    def cross(first, second):
        given.append((first.copy(), second.copy()))
        return second[:, ::-1]

    gpuga.solve(
        plane(12),
        selection=lambda: np.array([3, 1, 0, 2]),
        crossover=cross,
        mutation=lambda tours: np.roll(tours, 1, axis=1),
        survival="generational:elite=0",
        callback=lambda now: tours.append(now.population()),
        **{"population": 4, "crossover_rate": 1, "mutation_rate": 1, "generations": 1},
    )
    before, after = tours
    assert np.array_equal(given, [(before[[3, 1, 0, 2]], before[[1, 3, 2, 0]])])
    assert np.array_equal(after, np.roll(before[[1, 3, 2, 0], ::-1], 1, axis=1))


@pytest.mark.parametrize(("crossing", "mutating"), [(0, 1), (0.3, 0.8), (1, 0)])
def test_the_rates_say_how_many_tours_a_function_gets(crossing, mutating):
    crossed, mutated = [], []
    gpuga.solve(
        plane(8),
        crossover=lambda first, second: crossed.append(len(first)) or first,
        mutation=lambda tours: mutated.append(len(tours)) or tours,
        survival="plus",
        **{"crossover_rate": crossing, "mutation_rate": mutating},
        **{"population": 1000, "generations": 10},
    )
    for calls, rate in ((crossed, crossing), (mutated, mutating)):
        assert 0 not in calls
        assert abs(sum(calls) - 10_000 * rate) <= 6 * (10_000 * rate * (1 - rate)) ** 0.5


def test_a_child_descends_from_both_parents_only_if_it_was_crossed(device):
    problem, fresh, born = plane(14), np.random.default_rng(0), {}

    def cross(first, second):
        children = fresh.permuted(first, axis=1)
        lengths = np.minimum(true_lengths(problem, first), true_lengths(problem, second))
        born.update(zip(map(tuple, children.tolist()), lengths, strict=True))
        return children

    own = {"crossover": cross, "crossover_rate": 0.5, "population": 60, "mutation_rate": 0.5}
    own |= {"mutation": lambda tours: tours, "survival": "generational:elite=0"}
    engine = initialised_engine(problem, device, selection="collaborative", **own)
    engine.advance()
    lineage = engine.members(engine.state.pool.lineage)[0]
    # A copy's LineOpt is its one parent, which has the same length.
    expected = [born.get(tuple(tour), problem.length(tour)) for tour in tours_of(engine).tolist()]
    assert lineage[:, ANCESTOR_LENGTH].tolist() == expected
    assert 0 < len(born) < len(set(lineage[:, IDENTITY])) == 60


def test_a_member_that_mutates_in_place_descends_from_itself(device):
    problem, fresh, mutants = plane(14), np.random.default_rng(0), {}

    def shuffle(tours):
        changed = fresh.permuted(tours, axis=1)
        mutants.update(zip(map(tuple, changed.tolist()), true_lengths(problem, tours), strict=True))
        return changed

    own = {"crossover": "ox", "crossover_rate": 0, "mutation": shuffle, "mutation_rate": 0.5}
    own |= {"population": 60, "survival": "steady-state", "selection": "collaborative"}
    engine = initialised_engine(problem, device, **own)
    engine.advance()
    lineage = engine.members(engine.state.pool.lineage)[0]
    tours = list(map(tuple, tours_of(engine).tolist()))
    expected = [mutants.get(tour, problem.length(tour)) for tour in tours]
    assert lineage[:, ANCESTOR_LENGTH].tolist() == expected
    is_new = lineage[:, IDENTITY] >= engine.state.pool.capacity + 2
    assert is_new.tolist() == [tour in mutants for tour in tours]


@pytest.mark.parametrize("survival", SURVIVALS)
def test_every_member_keeps_the_fixed_ends(survival):
    seen = []
    result = gpuga.solve(
        plane(12),
        **RUN | {"start": 2, "end": 7, "survival": survival},
        callback=lambda now: seen.extend(now.population().tolist()),
    )
    assert (result.tour[0], result.tour[-1]) == (2, 7)
    assert {frozenset((t[t.index(12) - 1], t[t.index(12) - 12])) for t in seen} == {
        frozenset((2, 7))
    }


def test_runs_of_different_sizes_give_in_a_batch_what_they_give_alone(device):
    problems, options = [plane(9), plane(23), plane(14)], OWN | {"stall": 2}
    jobs = [make_job(problem, options) for problem in problems]
    which, seeds = np.array([0, 1, 2, 1, 0]), np.arange(5)
    load = RunBatch(join([job.problem_batch for job in jobs]), jobs[0].settings, which, seeds)
    answers = run_batch(load, device)
    for seed, index in enumerate(which):
        alone = gpuga.solve(problems[index], seed=seed, device="cpu", **options)
        assert answers.history(seed)[:, 0].tolist() == alone.history["best"].tolist()


def test_a_checkpoint_resumes_with_the_functions_that_it_names(tmp_path):
    named = RUN | {"mutation": f"{__name__}.stir:reach=6"}
    gpuga.solve(plane(20), checkpoint=tmp_path / "run.npz", **named | {"generations": 3})
    resumed = gpuga.solve(plane(20), checkpoint=tmp_path / "run.npz", generations=6)
    assert resumed.history.tolist() == gpuga.solve(plane(20), **named).history.tolist()
    assert resumed.history.tolist() != gpuga.solve(plane(20), **RUN).history.tolist()


def test_each_role_and_generation_has_draws_of_its_own():
    draws, calls = set(), count()

    def note(rng, answer):
        draws.add(rng.random())
        next(calls)
        return answer

    gpuga.solve(
        plane(8),
        selection=lambda lengths, rng: note(rng, lengths),
        crossover=lambda first, second, rng: note(rng, first),
        mutation=lambda tours, rng: note(rng, tours),
        **{"crossover_rate": 1, "mutation_rate": 1, "population": 4, "generations": 5},
    )
    assert len(draws) == next(calls) == 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crossover": lambda a, b: (a, b)}, r"crossover .* shape \(2, 10, 20\).* \(10, 20\)"),
        ({"crossover": lambda a, b: a * 1.0}, "returned float64"),
        ({"crossover": lambda a, b: a + 1}, "row 0 holds 20"),
        ({"crossover": lambda a, b: a + 2**16}, "row 0 holds 655"),
        ({"crossover": lambda a: a}, r"tours first, as in def crossover\(first, second, rng\)"),
        ({"crossover": lambda a, b, size: a}, "argument 'size'"),
        ({"crossover": "no_such_module.cross"}, "cannot load the crossover"),
        ({"mutation": lambda tours: np.maximum(tours, 1)}, "mutation .* row 0 lacks 0"),
        ({"mutation": lambda tours: tours - 1}, "holds -1"),
        ({"mutation": lambda tours: None}, "returned nothing"),
        ({"mutation": lambda rng, tours: tours}, "tours first"),
        ({"mutation": f"{__name__}.stir:tours=2"}, "no parameter 'tours'"),
        ({"crossover": "eax"}, "does not work with the crossover eax"),
    ],
)
def test_a_faulty_function_is_a_clear_error(options, message):
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(plane(20), **RUN | {"crossover_rate": 1, "mutation_rate": 1} | options)
