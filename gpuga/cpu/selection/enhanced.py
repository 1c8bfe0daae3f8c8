"""Enhanced selection (Bin Jubeir et al., 2017): parents come from the tours near the best."""

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SELECTING, below, draw
from gpuga.cpu.runtime.compiler import compiled, serial
from gpuga.state.classic import Selection
from gpuga.state.population import Pool, Work


@compiled
def qualifying_limit(best: int, tolerance: float) -> int:
    """The least length that is not below best × (1 + p). The best tour always qualifies."""
    margin = max(1, int(best * tolerance) - 1)
    # The product can round either way, but a quotient that equals p rounds just as p did.
    while best > 0 and margin / best < tolerance:
        margin += 1
    return best + margin


@serial
def find_qualifiers(work: Work, pool: Pool, selection: Selection) -> None:
    lengths, qualifiers = lengths_of(work, pool), selection.qualifiers[work.run * pool.size :]
    limit = qualifying_limit(pool.shortest[work.run], selection.tolerance)
    count = 0
    for slot in range(work.last):
        qualifiers[count] = slot
        count += lengths[slot] < limit
    selection.qualifier_counts[work.run] = count


def draw_qualifiers(work: Work, pool: Pool, selection: Selection) -> None:
    parents, count = pool.parents[work.run * pool.draws :], selection.qualifier_counts[work.run]
    qualifiers = selection.qualifiers[work.run * pool.size :]
    for place in range(work.first, work.last):
        parents[place] = qualifiers[below(draw(work, SELECTING, place, 0)[0], count)]


def probe_for_qualifiers(work: Work, pool: Pool, selection: Selection) -> None:
    """Algorithm 2 to the letter, falling back on the best tour."""
    parents, lengths = pool.parents[work.run * pool.draws :], lengths_of(work, pool)
    limit = qualifying_limit(pool.shortest[work.run], selection.tolerance)
    for place in range(work.first, work.last):
        pointer = below(draw(work, SELECTING, place, 0)[0], pool.size)
        parents[place] = pool.shortest_slot[work.run]
        for step in range(pool.size):
            pointer += step
            if pointer >= pool.size:
                pointer -= pool.size
            if lengths[pointer] < limit:
                parents[place] = pointer
                break
