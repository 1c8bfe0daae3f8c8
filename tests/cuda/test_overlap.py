"""While a GPU searches one batch, the host prepares the next and decodes the last."""

import threading
from contextlib import contextmanager

import numpy as np
import pytest

import gpuga
from gpuga.cuda.device import GraphProgram
from gpuga.many.budget import TimeBudget
from gpuga.many.groups import ProblemGroup
from gpuga.search.engine import Engine

pytestmark = pytest.mark.cuda

POINTS = np.random.default_rng(1).random((6, 14, 2))
JOB = {"crossover": "ox", "population": 8, "generations": 3, "seed": 1}
TIMEOUT = 60  # reached only if the test fails


@pytest.fixture(autouse=True)
def _three_batches(monkeypatch):
    monkeypatch.setattr(TimeBudget, "max_runs", lambda *_: 2)
    gpuga.solve_many(POINTS[:2], device="cuda", **JOB)  # the self-check launches kernels too


@contextmanager
def before_each_call(owner, name, action):
    original, calls = getattr(owner, name), iter(range(10**6))

    def wrapper(*arguments, **keywords):
        action(next(calls))
        return original(*arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, name, wrapper)
        yield


@pytest.mark.parametrize(
    ("step", "of_batch", "during_batch"), [("problem_batch", 1, 0), ("decode", 0, 1)]
)
def test_host_work_runs_while_launches_are_outstanding(
    emulator, monkeypatch, step, of_batch, during_batch
):
    """The GPU is held between a launch and its synchronisation until the host's step has begun."""
    launched, seen, outstanding = threading.Event(), threading.Event(), []
    batch, is_evolving, launch = [-1], [False], GraphProgram._launch

    def count_batch(number):
        batch[0], is_evolving[0] = number, False

    def launch_and_hold(program, passes):
        launch(program, passes)
        if is_evolving[0] and batch[0] == during_batch:
            launched.set()
            assert seen.wait(TIMEOUT)

    def observe(number):
        if number == of_batch:
            assert launched.wait(TIMEOUT)
            outstanding.append(emulator.outstanding_work())
            seen.set()

    def on_advance(number):
        is_evolving[0] = number % JOB["generations"] > 0  # progress follows the first generation

    monkeypatch.setattr(GraphProgram, "_launch", launch_and_hold)
    monkeypatch.setattr(GraphProgram, "_graph", lambda program, _: EagerGraph(program))
    monkeypatch.setattr("gpuga.search.pacer.ChunkSizer.next_size", lambda *_: 1)
    monkeypatch.setattr("gpuga.search.pacer.ChunkSizer.is_slow", False)
    with (
        before_each_call(Engine, "admit", count_batch),
        before_each_call(Engine, "advance", on_advance),
        before_each_call(ProblemGroup, step, observe),
    ):
        results = gpuga.solve_many(POINTS, device="cuda", **JOB)
    assert outstanding[0] > 0
    expected = gpuga.solve_many(POINTS, device="cpu", **JOB)
    assert results.tours.tolist() == expected.tours.tolist()
    assert results.lengths.tolist() == expected.lengths.tolist()


class EagerGraph:
    """Launches a program's kernels directly, so that a test can act after each launch."""

    def __init__(self, program):
        self.launch = lambda _: program._launch(1)


@pytest.mark.parametrize("options", [{}, {"time_limit": 600}])
def test_progress_is_reported_in_the_callers_thread(options):
    calls = []

    def progress(done, _):
        calls.append((threading.current_thread(), done))

    gpuga.solve_many(POINTS, device="cuda", progress=progress, **JOB | options)
    threads, counts = zip(*calls, strict=True)
    assert set(threads) == {threading.current_thread()}
    assert list(counts) == sorted(counts)
    assert counts[-1] == len(POINTS)


def test_a_users_function_is_called_in_the_callers_thread():
    def unchanged(tours):
        assert threading.current_thread() is threading.main_thread()
        return tours

    results = gpuga.solve_many(POINTS, device="cuda", mutation=unchanged, **JOB)
    assert np.isfinite(results.lengths).all()


@pytest.mark.parametrize(("owner", "step"), [(ProblemGroup, "problem_batch"), (Engine, "admit")])
def test_a_failure_in_the_last_batch_keeps_the_others(owner, step):
    def fail(number):
        if number == 2:
            raise gpuga.GpugaError("it broke")

    threads = threading.active_count()
    with (
        before_each_call(owner, step, fail),
        pytest.raises(gpuga.GpugaError, match="broke") as info,
    ):
        gpuga.solve_many(POINTS, device="cuda", **JOB)
    assert np.isfinite(info.value.result.lengths).tolist() == [True] * 4 + [False] * 2
    assert threading.active_count() == threads
