"""Enhanced selection (Bin Jubeir et al., 2017), launched by gpuga.schemes.selections.

Parents are drawn from the qualifiers: the members shorter than best × (1 + p). With an objective,
which may be negative, the limit is best + p × |best|.
"""

from gpuga.cpu.common.objective import key_of, value_of
from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SELECTING, draw, uniform_int
from gpuga.cpu.runtime.compiler import compiled, serial
from gpuga.state.classic import Selection
from gpuga.state.population import Pool, Work


@compiled
def qualifying_limit(pool: Pool, best: int, tolerance: float) -> int:
    """Return the smallest length that does not qualify. The best tour always qualifies."""
    if pool.has_objective:
        value = value_of(pool, best)
        limit = value + abs(value) * tolerance
        return key_of(limit) if limit > value else best + 1
    margin = max(1, int(best * tolerance) - 1)
    # best * p may round either way. Comparing margin / best with p is reliable, because a quotient
    # that equals p is rounded exactly as p was.
    while best > 0 and margin / best < tolerance:
        margin += 1
    return best + margin


@serial
def find_qualifiers(work: Work, pool: Pool, selection: Selection) -> None:
    """List the qualifying slots in order, and store their number."""
    lengths, qualifiers = lengths_of(work, pool), selection.qualifiers[work.run * pool.size :]
    limit = qualifying_limit(pool, pool.shortest[work.run], selection.tolerance)
    count = 0
    for slot in range(work.last):
        qualifiers[count] = slot
        count += lengths[slot] < limit
    selection.qualifier_counts[work.run] = count


def draw_qualifiers(work: Work, pool: Pool, selection: Selection) -> None:
    """Draw each parent uniformly from the qualifiers."""
    parents, count = pool.parents[work.run * pool.draws :], selection.qualifier_counts[work.run]
    qualifiers = selection.qualifiers[work.run * pool.size :]
    for parent_index in range(work.first, work.last):
        parents[parent_index] = qualifiers[
            uniform_int(draw(work, SELECTING, parent_index, 0)[0], count)
        ]


def probe_for_qualifiers(work: Work, pool: Pool, selection: Selection) -> None:
    """Choose each parent by the paper's Algorithm 2: probe from a random slot with growing steps.

    If no probe finds a qualifier, choose the best tour.
    """
    parents, lengths = pool.parents[work.run * pool.draws :], lengths_of(work, pool)
    limit = qualifying_limit(pool, pool.shortest[work.run], selection.tolerance)
    for parent_index in range(work.first, work.last):
        pointer = uniform_int(draw(work, SELECTING, parent_index, 0)[0], pool.size)
        parents[parent_index] = pool.shortest_slot[work.run]
        for step in range(pool.size):
            pointer += step
            if pointer >= pool.size:
                pointer -= pool.size
            if lengths[pointer] < limit:
                parents[parent_index] = pointer
                break
