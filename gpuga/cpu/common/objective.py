"""How kernels handle a user's objective, whose values are stored as order keys.

gpuga/state/objective.py explains the keys. The engine launches `average_objective`.
"""

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.weights import tour_length
from gpuga.cpu.runtime.compiler import inline, serial
from gpuga.cpu.runtime.primitives import bits_as_float, float_as_bits
from gpuga.state.objective import UNEVALUATED
from gpuga.state.population import Pool, Weights, Work
from gpuga.state.struct import U16

PARTIAL_SUMS = 32  # one for each lane of a warp


@inline
def key_of(value: float) -> int:
    magnitude = float_as_bits(abs(value))
    return -magnitude if value < 0 else magnitude


@inline
def value_of(pool: Pool, length: int) -> float:
    """Return an entry of `Pool.lengths` as a number: the objective's value, or else the length."""
    if not pool.has_objective:
        return float(length)
    return -bits_as_float(-length) if length < 0 else bits_as_float(length)


@inline
def changed_length(weights: Weights, pool: Pool, tour: U16) -> int:
    """Return the entry of `Pool.lengths` for a changed tour: its length, or UNEVALUATED."""
    return UNEVALUATED if pool.has_objective else tour_length(weights, tour)


@serial
def average_objective(work: Work, pool: Pool) -> None:
    """Store the key of the members' mean value in `Pool.total`.

    The floats are added in the order in which a warp adds them, so that both devices agree.
    """
    lengths, total = lengths_of(work, pool), 0.0
    for lane in range(PARTIAL_SUMS):
        partial, slot = 0.0, lane
        while slot < pool.size:
            partial += value_of(pool, lengths[slot])
            slot += PARTIAL_SUMS
        total += partial
    pool.total[work.run] = key_of(total / pool.size)
