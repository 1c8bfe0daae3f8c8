"""Tournament, lowest-measure and ring selection, launched by gpuga.schemes.selections."""

import math

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SELECTING, draw, uniform_int
from gpuga.cpu.runtime.compiler import serial
from gpuga.cpu.selection.measures import draw_index, measure_of
from gpuga.state.classic import Selection
from gpuga.state.population import Pool, Sorting, Work


@serial
def find_lowest(work: Work, pool: Pool, selection: Selection) -> None:
    """Find the lowest measure among the members, and the first slot that has it."""
    lowest, lowest_slot = math.inf, 0
    for slot in range(work.last):
        measure = measure_of(work, pool, selection, slot)
        if measure < lowest:
            lowest, lowest_slot = measure, slot
    selection.lowest[work.run], selection.lowest_slot[work.run] = lowest, lowest_slot


def select_lowest(work: Work, pool: Pool, selection: Selection) -> None:
    """Choose the member that `find_lowest` found as every parent."""
    parents = pool.parents[work.run * pool.draws :]
    for item in range(work.first, work.last):
        parents[draw_index(selection, item)] = selection.lowest_slot[work.run]


def hold_tournaments(work: Work, pool: Pool, selection: Selection) -> None:
    """Choose each parent as the shortest of `tournament_size` members drawn with replacement.

    A tie goes to the member drawn first, so that no slot is favoured.
    """
    parents, lengths = pool.parents[work.run * pool.draws :], lengths_of(work, pool)
    for item in range(work.first, work.last):
        parent_index = draw_index(selection, item)
        words = draw(work, SELECTING, parent_index, 0)
        winner = uniform_int(words[0], pool.size)
        for contestant in range(1, selection.tournament_size):
            if contestant & 3 == 0:
                words = draw(work, SELECTING, parent_index, contestant >> 2)
            rival = uniform_int(words[contestant & 3], pool.size)
            # Branch-free, because the comparison is unpredictable.
            winner += (rival - winner) * (lengths[rival] < lengths[winner])
        parents[parent_index] = winner


@serial
def pair_in_ring(work: Work, pool: Pool, ring: Sorting) -> None:
    """Give each member the next one in the cyclic order `ring` as its parent B."""
    parents, slots = pool.parents[work.run * pool.draws :], ring.values[work.run * ring.stride :]
    for index in range(work.first, work.last):
        parents[slots[index]] = slots[index + 1 if index + 1 < pool.size else 0]
