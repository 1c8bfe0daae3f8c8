"""How `solve_many` ends early: at its time limit, or on an error, and how it resumes."""

import numpy as np
import pytest

import gpuga
from gpuga.executors import tasks
from gpuga.many import budget
from gpuga.search.checkpoint_lock import lock_checkpoint

FACTS = ("tour", "length", "seed", "evaluations", "stop_reason", "settings")


def facts(results):
    return [[getattr(each, name) for name in FACTS] + each.history.tolist() for each in results]


def mixed_problems():
    rng = np.random.default_rng(0)
    return [
        *rng.random((12, 30, 2)),
        *rng.random((6, 20, 20)),
        rng.random((3, 2)),
        gpuga.Problem.from_coordinates(rng.random((28, 2)), fixed_edges=[(0, 5), (5, 9)]),
    ]


def nearest_neighbour_length(distances, start):
    city, left, length = start, set(range(len(distances))) - {start}, 0
    while left:
        previous, city = city, min(left, key=distances[city].__getitem__)
        left.remove(city)
        length += distances[previous, city]
    return length + distances[city, start]


@pytest.fixture
def batches(monkeypatch):
    """Make each batch a few runs, and raise an error in batch number `batches.failing`."""

    class Batches(list):
        failing = None

    def run_batch(batch, *arguments, original=tasks.run_batch):
        if len(sizes) == sizes.failing:
            sizes.failing = None
            raise MemoryError("on purpose")
        sizes.append(len(batch))
        return original(batch, *arguments)

    sizes = Batches()
    monkeypatch.setattr(tasks, "run_batch", run_batch)
    monkeypatch.setattr(budget.TimeBudget, "max_runs", lambda *_: 4)
    return sizes


@pytest.mark.parametrize("shape", [(30, 200, 2), (30, 50, 3), (30, 40, 40)])
def test_after_the_deadline_each_problem_gets_a_nearest_neighbour_tour(shape, caplog):
    problems = np.random.default_rng(2).random(shape) * ([1, 3, 2] * 20)[: shape[2]]
    results = gpuga.solve_many(problems, time_limit=1e-9, seed=1)
    assert "left 30 problems with no search" in caplog.text
    assert {each.stop_reason for each in results} == {"time"}
    for values, result in zip(problems[:5], results, strict=False):
        is_matrix = shape[1] == shape[2]
        distances = values if is_matrix else np.linalg.norm(values[:, None] - values, axis=2)
        start = 0 if is_matrix else values[:, 1].argmin()
        assert result.length == pytest.approx(nearest_neighbour_length(distances, start))
        assert result.history.tolist() == [(0, result.length, result.length)]


def test_a_tour_made_without_search_keeps_the_constraints():
    problems = [each for each in mixed_problems() if np.shape(each) != (3, 2)]
    results = gpuga.solve_many(problems, time_limit=1e-9, start=3, end=7)
    for result in results:
        assert (result.tour[0], result.tour[-1], result.evaluations) == (3, 7, 0)
        result.problem.check_tour(result.tour, open=True)


def test_a_tour_made_without_search_has_its_objective():
    points = np.random.default_rng(0).random((5, 30, 2))
    options = {"crossover": "ox", "objective": lambda tours: tours[:, 3] + 0.5}
    results = gpuga.solve_many(points, time_limit=1e-9, **options)
    assert results.objectives.tolist() == (results.tours[:, 3] + 0.5).tolist()
    assert {each.stop_reason for each in results} == {"time"}


def test_an_error_leaves_the_finished_results_in_the_exception_and_the_output(batches, tmp_path):
    problems, output = mixed_problems(), tmp_path / "tours.npz"
    expected = gpuga.solve_many(problems, seed=1)
    batches.failing = len(batches) + 2
    with pytest.raises(MemoryError) as caught:
        gpuga.solve_many(problems, seed=1, output=output)
    lengths = caught.value.result.lengths
    solved = ~np.isnan(lengths)
    assert solved.sum() == sum(batches[-2:])
    assert lengths[solved].tolist() == expected.lengths[solved].tolist()
    np.testing.assert_array_equal(np.load(output)["lengths"], lengths)


def test_an_error_before_any_result_leaves_an_earlier_output_alone(batches, tmp_path):
    (output := tmp_path / "tours.csv").write_text("earlier")
    batches.failing = 0
    with pytest.raises(MemoryError):
        gpuga.solve_many(mixed_problems(), output=output)
    assert output.read_text() == "earlier"


def test_an_error_of_the_progress_function_keeps_the_runs_that_had_ended():
    def progress(done, total):
        if done:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as caught:
        gpuga.solve_many(mixed_problems(), progress=progress)
    assert np.isfinite(caught.value.result.lengths).any()


def test_a_resumed_call_searches_only_the_rest_and_gives_the_same_results(batches, tmp_path):
    problems, checkpoint = mixed_problems(), tmp_path / "many.npz"
    expected = facts(gpuga.solve_many(problems, seed=5, patience=3, start=1))
    total = sum(batches)
    batches.clear()
    batches.failing = 3
    with pytest.raises(MemoryError):
        gpuga.solve_many(problems, seed=5, patience=3, start=1, checkpoint=checkpoint)
    for _ in ("the rest", "nothing"):  # the seed and the settings come from the file
        assert facts(gpuga.solve_many(problems, checkpoint=checkpoint)) == expected
        assert sum(batches) == total


@pytest.mark.slow
def test_a_resumed_call_does_not_repeat_its_proofs(monkeypatch, tmp_path):
    problems, options = mixed_problems(), {"prove": True, "checkpoint": tmp_path / "many.npz"}
    first = gpuga.solve_many(problems, **options)
    monkeypatch.delattr("gpuga.many.proofs.CertifierPool")
    again = gpuga.solve_many(problems, **options)
    assert again.proved.all()
    assert (facts(again), list(again.lower_bounds)) == (facts(first), list(first.lower_bounds))


def test_runs_that_the_time_limit_cut_are_repeated_only_under_another_limit(tmp_path):
    problems, options = mixed_problems(), {"seed": 1, "checkpoint": tmp_path / "many.npz"}
    hurried = facts(gpuga.solve_many(problems, time_limit=1e-9, **options))
    assert facts(gpuga.solve_many(problems, **options)) == hurried
    relaxed = gpuga.solve_many(problems, time_limit=1e4, **options)
    assert facts(relaxed) == facts(gpuga.solve_many(problems, seed=1)) != hurried


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "its seed is 1, not 2"),
        ({"population": 9}, "its population is unset, not 9"),
        ({"target": 3.0}, "its target differs"),
        ({"initial": np.tile(np.arange(20), (4, 1))}, "its initial differs"),
        ({"metric": "manhattan"}, "for another problem, a set of 4 problems"),
        ({"problems": np.random.default_rng(1).random((4, 20, 2))}, "for another problem"),
    ],
)
def test_a_checkpoint_of_another_call_is_refused_and_left_as_it_is(change, message, tmp_path):
    checkpoint, points = tmp_path / "many.npz", np.random.default_rng(0).random((4, 20, 2))
    call = {"problems": points, "seed": 1, "checkpoint": checkpoint}
    gpuga.solve_many(**call)
    stored = checkpoint.read_bytes()
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve_many(**call | change)
    with pytest.raises(gpuga.InputError, match="for another problem"):
        gpuga.solve(points[0], checkpoint=checkpoint)
    assert checkpoint.read_bytes() == stored


def test_a_checkpoint_that_is_damaged_or_in_use_is_refused(tmp_path):
    checkpoint, points = tmp_path / "many.npz", np.random.default_rng(0).random((4, 20, 2))
    gpuga.solve_many(points, checkpoint=checkpoint)
    with lock_checkpoint(checkpoint), pytest.raises(gpuga.GpugaError, match="another"):
        gpuga.solve_many(points, checkpoint=checkpoint)
    checkpoint.write_bytes(checkpoint.read_bytes()[:-40])
    with pytest.raises(gpuga.InputError, match="damaged"):
        gpuga.solve_many(points, checkpoint=checkpoint)


def test_batches_shrink_to_about_a_minute_when_runs_prove_slow(monkeypatch):
    sizes = []

    def run_slowly(batch, *arguments, original=tasks.run_batch):
        sizes.append(len(batch))
        result = original(batch, *arguments)
        result.seconds = 10.0
        return result

    monkeypatch.setattr(tasks, "run_batch", run_slowly)
    monkeypatch.setattr(budget, "ESTIMATED_SECONDS_PER_COST", 1.0)
    gpuga.solve_many(np.random.default_rng(0).random((40, 20, 2)))
    assert len(sizes) > 2
    assert 30 <= 10 * max(sizes) <= 60
