"""What the selections share: where a draw goes, and how good a tour is."""

import math

from gpuga.cpu.common.pool import lengths_of, row_of
from gpuga.cpu.runtime.compiler import inline
from gpuga.state.classic import BOTH_HALVES, LENGTH, PARTIAL_VARIANCE, UNIT, Selection
from gpuga.state.population import ENTROPIES, LONG_VARIANCE, SHORT_VARIANCE, Pool, Work


@inline
def place_of(selection: Selection, item: int) -> int:
    return selection.first_draw + item * selection.draw_stride


@inline
def measure_of(work: Work, pool: Pool, selection: Selection, slot: int) -> float:
    """Lower is better. A tour outside the selection's half is infinitely bad."""
    if selection.half != BOTH_HALVES and slot & 1 != selection.half:
        return math.inf
    if selection.measure == LENGTH:
        return float(lengths_of(work, pool)[slot])
    entropies = pool.entropies[row_of(work, pool, slot) * ENTROPIES :]
    if selection.measure == PARTIAL_VARIANCE:
        return (entropies[SHORT_VARIANCE] + entropies[LONG_VARIANCE]) * 0.5
    return entropies[selection.measure]


@inline
def inverse_weight(lowest: float, measure: float) -> int:
    """In proportion to 1 / measure. If the lowest is 0, those tours share all the weight."""
    return UNIT if measure == lowest else int(lowest / measure * UNIT)
