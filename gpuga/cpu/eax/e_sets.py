"""E-set selection for EAX's second phase (the block2 strategy), called by `make_child`.

A C-vertex is a city with exactly one of its A-edges in the E-set, where a path common to both
parents counts as one city. Fewer C-vertices tend to give fewer subtours.
"""

from gpuga.cpu.common.random import E_SET_SEARCH, draw, uniform_int
from gpuga.cpu.eax.cycles import PairCycles
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import ChildSpace
from gpuga.state.population import NEVER, Work

MAX_STALL_STEPS = 20
MAX_TABU_TENURE = 10


@inline
def c_vertex_change(pair: PairCycles, space: ChildSpace, cycle: int) -> int:
    """Return the change in the number of C-vertices if the cycle is added or removed."""
    return (pair.contacts[cycle] - 2 * space.shared[cycle]) * (1 - 2 * space.chosen[cycle])


@compiled
def toggle(pair: PairCycles, space: ChildSpace, cycle: int) -> None:
    """Add the cycle to the E-set or remove it, and update the other cycles' contact counts."""
    space.chosen[cycle] ^= 1
    for index in range(pair.starts[cycle], pair.starts[cycle + 1]):
        if pair.adjacent[index] != cycle:
            space.shared[pair.adjacent[index]] += 2 * space.chosen[cycle] - 1


@compiled
def choose_e_set(
    work: Work, item: int, pair: PairCycles, count: int, centre: int, space: ChildSpace
) -> None:
    """Minimise the number of C-vertices by tabu search; leave the E-set in `space.best_chosen`.

    The search starts from the central cycle and a random half of the smaller cycles in contact with
    it. The central cycle is never removed.
    """
    chosen, shared, starts = space.chosen, space.shared, pair.starts
    for cycle in range(count):
        chosen[cycle] = shared[cycle] = space.tabu_until[cycle] = 0
    toggle(pair, space, centre)
    for cycle in range(count):
        smaller = starts[cycle + 1] - starts[cycle] < starts[centre + 1] - starts[centre]
        joins = shared[cycle] > 0 and smaller and draw(work, E_SET_SEARCH, item, cycle)[0] & 1 == 1
        space.best_chosen[cycle] = joins
    for cycle in range(count):
        if space.best_chosen[cycle]:
            toggle(pair, space, cycle)
    space.best_chosen[centre], c_vertices = 1, 0
    for cycle in range(count):
        c_vertices += chosen[cycle] * (pair.contacts[cycle] - shared[cycle])
    fewest, step, improved_at, words = c_vertices, 0, 0, (0, 0, 0, 0)
    # Two C-vertices is the useful minimum: an E-set with none only reproduces B.
    while fewest > 2 and step - improved_at < MAX_STALL_STEPS:
        if step & 3 == 0:
            words = draw(work, E_SET_SEARCH, item, count + (step >> 2))
        tenure, step, best = 1 + uniform_int(words[step & 3], MAX_TABU_TENURE), step + 1, NEVER
        for cycle in range(count):
            change = c_vertex_change(pair, space, cycle)
            allowed = (space.tabu_until[cycle] < step) | (c_vertices + change < fewest)
            allowed &= (
                (chosen[cycle] + shared[cycle] > 0) & (cycle != centre) & (c_vertices + change > 0)
            )
            best = min(best, change << 16 | cycle if allowed else NEVER)
        if best != NEVER:
            toggle(pair, space, best & 0xFFFF)
            space.tabu_until[best & 0xFFFF], c_vertices = step + tenure, c_vertices + (best >> 16)
            if c_vertices < fewest:
                copy(space.best_chosen, chosen, count)
                fewest, improved_at = c_vertices, step
