"""Roulette-wheel selection and stochastic universal sampling, launched by schemes.selections.

Selection weights are integers, so that their prefix sums are identical on every device.
"""

from gpuga.cpu.common.random import SELECTING, draw
from gpuga.cpu.runtime.compiler import inline, serial
from gpuga.cpu.selection.measures import draw_index, inverse_weight, measure_of
from gpuga.state.classic import UNIT, Selection
from gpuga.state.population import Pool, Work
from gpuga.state.struct import I64


@inline
def slot_at_pointer(totals: I64, count: int, fraction: float) -> int:
    """Return the slot whose interval of the prefix sums contains `fraction` of the total."""
    total = totals[count - 1]
    pointer, slot = min(int(fraction * total), total - 1), 0
    while count > 1:
        half = count >> 1
        slot += half * (totals[slot + half - 1] <= pointer)
        count -= half
    return slot


@serial
def assign_inverse_weights(work: Work, pool: Pool, selection: Selection) -> None:
    """Give each member a selection weight proportional to 1 / measure."""
    weights, lowest = selection.weights[work.run * pool.size :], selection.lowest[work.run]
    for slot in range(work.first, work.last):
        weights[slot] = inverse_weight(lowest, measure_of(work, pool, selection, slot))


@serial
def accumulate(work: Work, pool: Pool, selection: Selection) -> None:
    """Replace the selection weights by their inclusive prefix sums."""
    weights, total = selection.weights[work.run * pool.size :], 0
    for slot in range(work.last):
        total += weights[slot]
        weights[slot] = total


def spin(work: Work, pool: Pool, selection: Selection) -> None:
    """Draw each parent independently, with probability proportional to its weight."""
    parents, totals = (
        pool.parents[work.run * pool.draws :],
        selection.weights[work.run * pool.size :],
    )
    for item in range(work.first, work.last):
        parent_index = draw_index(selection, item)
        words = draw(work, SELECTING, parent_index, 0)
        fraction = (words[0] << 21 | words[1] >> 11) / 2**53
        parents[parent_index] = slot_at_pointer(totals, pool.size, fraction)


@serial
def sample_universal(work: Work, pool: Pool, selection: Selection) -> None:
    """Stochastic universal sampling (Baker, 1987): one spin with evenly spaced pointers."""
    parents, totals = (
        pool.parents[work.run * pool.draws :],
        selection.weights[work.run * pool.size :],
    )
    offset = (draw(work, SELECTING, 0, 0)[0] + 0.5) / UNIT
    total, slot = totals[pool.size - 1], 0
    for parent_index in range(work.last):
        pointer = min(int((parent_index + offset) / pool.draws * total), total - 1)
        while totals[slot] <= pointer:
            slot += 1
        parents[parent_index] = slot
