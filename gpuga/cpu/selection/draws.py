"""Selections that need no wheel: uniform, tournament, the lowest measure, and EAX's ring."""

import math

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SELECTING, below, draw
from gpuga.cpu.runtime.compiler import serial
from gpuga.cpu.selection.measures import measure_of, place_of
from gpuga.state.classic import Selection
from gpuga.state.population import Pool, Sorting, Work


@serial
def find_lowest(work: Work, pool: Pool, selection: Selection) -> None:
    lowest, lowest_slot = math.inf, 0
    for slot in range(work.last):
        measure = measure_of(work, pool, selection, slot)
        if measure < lowest:
            lowest, lowest_slot = measure, slot
    selection.lowest[work.run], selection.lowest_slot[work.run] = lowest, lowest_slot


def take_lowest(work: Work, pool: Pool, selection: Selection) -> None:
    parents = pool.parents[work.run * pool.draws :]
    for item in range(work.first, work.last):
        parents[place_of(selection, item)] = selection.lowest_slot[work.run]


def hold_tournaments(work: Work, pool: Pool, selection: Selection) -> None:
    """Contestants are drawn with replacement. A tie goes to the first drawn, whatever its slot."""
    parents, lengths = pool.parents[work.run * pool.draws :], lengths_of(work, pool)
    for item in range(work.first, work.last):
        place = place_of(selection, item)
        words = draw(work, SELECTING, place, 0)
        winner = below(words[0], pool.size)
        for contestant in range(1, selection.contestants):
            if contestant & 3 == 0:
                words = draw(work, SELECTING, place, contestant >> 2)
            rival = below(words[contestant & 3], pool.size)
            # Arithmetic, as no branch predictor can guess who wins.
            winner += (rival - winner) * (lengths[rival] < lengths[winner])
        parents[place] = winner


@serial
def pair_round_ring(work: Work, pool: Pool, ring: Sorting) -> None:
    parents, slots = pool.parents[work.run * pool.draws :], ring.values[work.run * ring.stride :]
    for index in range(work.first, work.last):
        parents[slots[index]] = slots[index + 1 if index + 1 < pool.size else 0]
