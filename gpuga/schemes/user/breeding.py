"""Steps that run a user's crossover or mutation on the host, planned by gpuga.schemes.classic.

They write the new tours into the pool, where kernels then measure them. The host repeats the
kernels' random draws, so that both agree on which tours are crossed or mutated.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cpu.common.random import BREEDING, MUTATING, draw
from gpuga.errors import InputError
from gpuga.schemes.allocation import State
from gpuga.schemes.user.call import HostView, describe_answer
from gpuga.settings.choice import Choice
from gpuga.state.population import Work
from gpuga.state.struct import I64

# For each role, the purpose of the kernel's draw and the word that it compares with the threshold.
DECISION_DRAWS = {"crossover": (BREEDING, 0), "mutation": (MUTATING, 2)}


def cross_on_host(choice: Choice, state: State, children: range, threshold: int) -> None:
    """Replace each child that is chosen for crossover by the user's cross of its parents."""
    parents = state.allocator.device.download(state.pool.parents)

    def mates(run: int, slots: I64) -> list[I64]:
        draws = slots - state.pool.size
        return [parents[run, draws], parents[run, draws ^ 1]]

    _apply_operator("crossover", choice, state, children, threshold, mates)


def mutate_on_host(choice: Choice, state: State, slots: range, threshold: int) -> None:
    """Replace each tour that is chosen for mutation by the user's mutation of it."""
    _apply_operator("mutation", choice, state, slots, threshold, lambda _, chosen: [chosen])


def _apply_operator(
    role: str,
    choice: Choice,
    state: State,
    slots: range,
    threshold: int,
    sources: Callable[[int, I64], list[I64]],
) -> None:
    """Call the user's function once per run, and store its tours in the chosen slots.

    `sources(run, chosen)` returns the slots of the tours for each positional argument.
    """
    view, pool = HostView(state), state.pool
    tours, rows = view.download(pool.tours), view.download(pool.rows)
    for run in view.running():
        work = Work(run, slots.start, slots.stop, view.seed(run), view.generation(run))
        chosen, cities = _chosen_slots(role, work, threshold), view.cities(run)
        if len(chosen):
            answer = view.call(
                choice, run, *(view.tours(run, each) for each in sources(run, chosen))
            )
            _check(f"the {role} {choice.name}", answer, (len(chosen), cities))
            tours[run, rows[run, chosen], :cities] = answer
    view.store(pool.tours)


def _chosen_slots(role: str, work: Work, threshold: int) -> I64:
    """Return the slots whose random draw is below the threshold, as the kernel computes it."""
    purpose, word = DECISION_DRAWS[role]
    slots: Any = np.arange(work.first, work.last, dtype=np.uint64)
    return work.first + np.flatnonzero(draw(work, purpose, slots, 0)[word] < threshold)


def _check(who: str, tours: NDArray[Any], shape: tuple[int, int]) -> None:
    """Raise InputError unless `tours` has the given shape and each row is a permutation."""
    if tours.dtype.kind not in "iu" or tours.shape != shape:
        raise InputError(
            f"{who} returned {describe_answer(tours)}. Return one tour "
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
