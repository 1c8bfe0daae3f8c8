"""Selections that need no wheel: uniform, tournament, the lowest measure, and EAX's ring."""

import math

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SELECTING, below, draw
from gpuga.cpu.runtime.compiler import serial
from gpuga.cpu.selection.measures import measure_of, place_of
from gpuga.state.classic import Selection
from gpuga.state.population import Pool, Sorting, Task


@serial
def find_lowest(task: Task, pool: Pool, selection: Selection) -> None:
    lowest, lowest_slot = math.inf, 0
    for slot in range(task.last):
        measure = measure_of(task, pool, selection, slot)
        if measure < lowest:
            lowest, lowest_slot = measure, slot
    selection.lowest[task.run], selection.lowest_slot[task.run] = lowest, lowest_slot


def take_lowest(task: Task, pool: Pool, selection: Selection) -> None:
    parents = pool.parents[task.run * pool.draws :]
    for item in range(task.first, task.last):
        parents[place_of(selection, item)] = selection.lowest_slot[task.run]


def hold_tournaments(task: Task, pool: Pool, selection: Selection) -> None:
    """Contestants are drawn with replacement. A tie goes to the first drawn, whatever its slot."""
    parents, lengths = pool.parents[task.run * pool.draws :], lengths_of(task, pool)
    for item in range(task.first, task.last):
        place = place_of(selection, item)
        words = draw(task, SELECTING, place, 0)
        winner = below(words[0], pool.size)
        for contestant in range(1, selection.contestants):
            if contestant & 3 == 0:
                words = draw(task, SELECTING, place, contestant >> 2)
            rival = below(words[contestant & 3], pool.size)
            # Arithmetic, as no branch predictor can guess who wins.
            winner += (rival - winner) * (lengths[rival] < lengths[winner])
        parents[place] = winner


@serial
def pair_round_ring(task: Task, pool: Pool, ring: Sorting) -> None:
    parents, slots = pool.parents[task.run * pool.draws :], ring.values[task.run * ring.stride :]
    for index in range(task.first, task.last):
        parents[slots[index]] = slots[index + 1 if index + 1 < pool.size else 0]
