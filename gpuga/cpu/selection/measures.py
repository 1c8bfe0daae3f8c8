"""Helpers of the selection kernels: where a parent is stored, and a member's measure and weight."""

import math

from gpuga.cpu.common.objective import value_of
from gpuga.cpu.common.pool import lengths_of, row_of
from gpuga.cpu.runtime.compiler import inline
from gpuga.state.classic import BOTH_HALVES, LENGTH, PARTIAL_VARIANCE, UNIT, Selection
from gpuga.state.population import ENTROPIES, LONG_VARIANCE, SHORT_VARIANCE, Pool, Work


@inline
def draw_index(selection: Selection, item: int) -> int:
    """Return the index in `Pool.parents` that an item of a selection kernel fills."""
    return selection.first_draw + item * selection.draw_stride


@inline
def measure_of(work: Work, pool: Pool, selection: Selection, slot: int) -> float:
    """Return the value by which a member is selected; lower is better.

    It is infinite for a member outside the selection's half.
    """
    if selection.half != BOTH_HALVES and slot & 1 != selection.half:
        return math.inf
    if selection.measure == LENGTH:
        return value_of(pool, lengths_of(work, pool)[slot])
    entropies = pool.entropies[row_of(work, pool, slot) * ENTROPIES :]
    if selection.measure == PARTIAL_VARIANCE:
        return (entropies[SHORT_VARIANCE] + entropies[LONG_VARIANCE]) * 0.5
    return entropies[selection.measure]


@inline
def inverse_weight(lowest: float, measure: float) -> int:
    """Return a selection weight proportional to 1 / measure, with UNIT for the lowest.

    If the lowest measure is 0, all other members get weight 0. If it is negative, which only an
    objective can be, all measures are first shifted so that the lowest becomes its absolute value.
    """
    if lowest < 0 and measure != lowest:
        return int(-lowest / (measure - lowest - lowest) * UNIT)
    return UNIT if measure == lowest else int(lowest / measure * UNIT)
