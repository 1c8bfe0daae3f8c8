"""A long local search pauses after each work quantum, which does not change its result."""

from contextlib import closing

import numpy as np
import pytest

from gpuga.clock import Clock
from gpuga.search.engine import Engine
from gpuga.settings.job import make_job
from tests.support import (
    initialised_engine,
    lengths_of,
    one_way,
    open_unchecked,
    plane,
    tours_of,
    true_lengths,
)

DEVICES = pytest.mark.parametrize("name", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
MEMETIC = {"crossover": "ox", "local_search": "or-opt", "population": 5, "mutation_rate": 1}


def with_small_quantum(name, work_quantum=10):
    device = open_unchecked(name)
    device.work_quantum = work_quantum
    return closing(device)


@DEVICES
@pytest.mark.parametrize("options", [MEMETIC, {"population": 5}], ids=["classic", "eax"])
@pytest.mark.parametrize("problem", [plane(90), one_way(50)], ids=["plane", "one-way"])
def test_pauses_change_no_tour(name, options, problem):
    with with_small_quantum(name) as device:
        searches = [
            initialised_engine(problem, each, [1, 2], **options)
            for each in (open_unchecked("cpu"), device)
        ]
        assert [each.scheme.initialisation[1].pause_flags is None for each in searches] == [
            True,
            False,
        ]
        for search in searches:
            search.advance(3)
        whole, paused = (search.members(search.state.pool.tours) for search in searches)
        np.testing.assert_equal(paused, whole)
        np.testing.assert_equal(*(search.history(1) for search in searches))


@DEVICES
def test_a_stop_takes_effect_within_the_first_tour(name):
    problem = plane(300)
    finished = lengths_of(initialised_engine(problem, open_unchecked("cpu"), **MEMETIC))
    with with_small_quantum(name) as device:
        search = Engine.of(make_job(problem, MEMETIC), [1], device, Clock())
        search.initialise(lambda: False)
        assert search.is_partial[0]
        best = device.download(search.state.record.best_tours)[0]
        assert true_lengths(problem, best) == search.log.latest[0, 0] > 2 * finished.max()


@DEVICES
def test_a_generation_abandoned_at_a_pause_can_be_repeated(name):
    with with_small_quantum(name) as device:
        straight, stopped = (initialised_engine(plane(90), device, **MEMETIC) for _ in range(2))
        assert not stopped._pacer.run_interruptibly(stopped.plan, lambda: False)
        np.testing.assert_equal(tours_of(stopped), tours_of(straight))
        straight.advance()
        stopped.advance()
        np.testing.assert_equal(stopped.snapshot(), straight.snapshot())


@pytest.mark.slow
@pytest.mark.cuda
def test_a_launch_does_not_grow_with_the_work_left(emulator):
    def longest_and_all(cities):
        with with_small_quantum("cuda", 64) as device, emulator.counting_steps() as launches:
            initialised_engine(plane(cities), device, **MEMETIC | {"population": 2})
        steps = [each.longest for each in launches if each.kernel == "improve_tours"]
        return max(steps), sum(steps)

    (longest, total), (longest_later, total_later) = map(longest_and_all, (260, 1000))
    assert total_later > 3 * total
    assert longest_later < 2 * longest
