"""Proportional selection: integer weights, their running totals, and pointers into those."""

from gpuga.cpu.common.random import SELECTING, draw
from gpuga.cpu.runtime.compiler import inline, serial
from gpuga.cpu.selection.measures import inverse_weight, measure_of, place_of
from gpuga.state.classic import UNIT, Selection
from gpuga.state.population import Pool, Task
from gpuga.state.struct import I64


@inline
def slot_under(totals: I64, count: int, fraction: float) -> int:
    total = totals[count - 1]
    pointer, slot = min(int(fraction * total), total - 1), 0
    while count > 1:
        half = count >> 1
        slot += half * (totals[slot + half - 1] <= pointer)
        count -= half
    return slot


@serial
def weigh_inversely(task: Task, pool: Pool, selection: Selection) -> None:
    weights, lowest = selection.weights[task.run * pool.size :], selection.lowest[task.run]
    for slot in range(task.first, task.last):
        weights[slot] = inverse_weight(lowest, measure_of(task, pool, selection, slot))


@serial
def accumulate(task: Task, pool: Pool, selection: Selection) -> None:
    weights, total = selection.weights[task.run * pool.size :], 0
    for slot in range(task.last):
        total += weights[slot]
        weights[slot] = total


def spin(task: Task, pool: Pool, selection: Selection) -> None:
    parents, totals = (
        pool.parents[task.run * pool.draws :],
        selection.weights[task.run * pool.size :],
    )
    for item in range(task.first, task.last):
        place = place_of(selection, item)
        words = draw(task, SELECTING, place, 0)
        fraction = (words[0] << 21 | words[1] >> 11) / 2**53
        parents[place] = slot_under(totals, pool.size, fraction)


@serial
def sample_evenly(task: Task, pool: Pool, selection: Selection) -> None:
    """Stochastic universal sampling (Baker, 1987): one spin, with evenly spaced pointers."""
    parents, totals = (
        pool.parents[task.run * pool.draws :],
        selection.weights[task.run * pool.size :],
    )
    offset = (draw(task, SELECTING, 0, 0)[0] + 0.5) / UNIT
    total, slot = totals[pool.size - 1], 0
    for place in range(task.last):
        pointer = min(int((place + offset) / pool.draws * total), total - 1)
        while totals[slot] <= pointer:
            slot += 1
        parents[place] = slot
