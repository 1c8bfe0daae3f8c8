"""A user's own crossover and mutation: write their tours into the pool, for kernels to measure.

The host repeats the kernels' draws, so both agree on which tours are crossed and which mutate.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cpu.common.random import BREEDING, MUTATING, draw
from gpuga.errors import InputError
from gpuga.schemes.allocation import State
from gpuga.schemes.user_call import call_function, generator_for
from gpuga.settings.choice import Choice
from gpuga.state.population import RUNNING, Work
from gpuga.state.struct import I64

# Each kernel's purpose of draw, and the word of it that is held against the threshold.
LOTS = {"crossover": (BREEDING, 0), "mutation": (MUTATING, 2)}


def cross_on_host(choice: Choice, state: State, children: range, threshold: int) -> None:
    parents = state.allocator.device.download(state.pool.parents)

    def mates(run: int, slots: I64) -> list[I64]:
        draws = slots - state.pool.size
        return [parents[run, draws], parents[run, draws ^ 1]]

    _rewrite("crossover", choice, state, children, threshold, mates)


def mutate_on_host(choice: Choice, state: State, slots: range, threshold: int) -> None:
    _rewrite("mutation", choice, state, slots, threshold, lambda _, chosen: [chosen])


def _rewrite(
    role: str,
    choice: Choice,
    state: State,
    slots: range,
    threshold: int,
    sources: Callable[[int, I64], list[I64]],
) -> None:
    """One call for each run. `sources` gives the slots of each argument, for the chosen slots."""
    device, pool, runs, device_problems = (
        state.allocator.device,
        state.pool,
        state.runs,
        state.device_problems,
    )
    tours, rows = device.download(pool.tours), device.download(pool.rows)
    seeds, generations = (device.download(each).tolist() for each in (runs.seeds, runs.generations))
    for run in np.flatnonzero(device.download(runs.status) == RUNNING).tolist():
        seed, generation = seeds[run], generations[run]
        chosen = _drawn(role, Work(run, slots.start, slots.stop, seed, generation), threshold)
        if not len(chosen):
            continue
        own = tours[run, :, : device_problems.problem_batch.cities[device_problems.problems[run]]]
        given = [own[rows[run, each]].astype(np.int64) for each in sources(run, chosen)]
        rng = generator_for(role, seed, generation)
        answer = call_function(role, choice, *given, rng=rng, generation=generation)
        _check(f"the {role} {choice.name}", answer, (len(chosen), own.shape[1]))
        own[rows[run, chosen]] = answer
    device.store(pool.tours, tours)


def _drawn(role: str, work: Work, threshold: int) -> I64:
    purpose, word = LOTS[role]
    slots: Any = np.arange(work.first, work.last, dtype=np.uint64)
    return work.first + np.flatnonzero(draw(work, purpose, slots, 0)[word] < threshold)


def _check(who: str, tours: NDArray[Any], shape: tuple[int, int]) -> None:
    if tours.dtype.kind not in "iu" or tours.shape != shape:
        found = f"{tours.dtype} values of shape {tours.shape}"
        raise InputError(
            f"{who} returned {'nothing' if tours.tolist() is None else found}. Return one tour "
            f"for each row that it is given: integers of shape {shape}."
        )
    cities = np.arange(shape[1])
    broken = np.flatnonzero((np.sort(tours, axis=1) != cities).any(axis=1))
    if broken.size:
        tour = tours[broken[0]]
        outside = tour[(tour < 0) | (tour >= len(cities))]
        fault = f"holds {outside[0]}" if outside.size else f"lacks {np.setdiff1d(cities, tour)[0]}"
        raise InputError(
            f"{who} returned a broken tour: row {broken[0]} {fault}. "
            f"Each row must hold each of the cities 0 to {cities[-1]} once."
        )
