"""EAX's second kernel: a tabu search for a group of cycles that leaves few subtours."""

from gpuga.cpu.common.random import GROUPING, below, draw
from gpuga.cpu.eax.cycles import PairCycles
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import ChildSpace
from gpuga.state.population import NEVER, Work

FRUITLESS_STEPS = 20
LONGEST_TABU = 10


@inline
def change_by(pair: PairCycles, space: ChildSpace, cycle: int) -> int:
    """What adding or dropping a cycle does to the number of ends."""
    return (pair.contacts[cycle] - 2 * space.shared[cycle]) * (1 - 2 * space.chosen[cycle])


@compiled
def toggle(pair: PairCycles, space: ChildSpace, cycle: int) -> None:
    space.chosen[cycle] ^= 1
    for index in range(pair.starts[cycle], pair.starts[cycle + 1]):
        if pair.touching[index] != cycle:
            space.shared[pair.touching[index]] += 2 * space.chosen[cycle] - 1


@compiled
def choose_group(
    work: Work, item: int, pair: PairCycles, count: int, centre: int, space: ChildSpace
) -> None:
    """Leave the group in `space.best_chosen`.

    An end is a city that loses exactly one of its A-edges, a common path counting as one city.
    """
    chosen, shared, starts = space.chosen, space.shared, pair.starts
    for cycle in range(count):
        chosen[cycle] = shared[cycle] = space.tabu_until[cycle] = 0
    toggle(pair, space, centre)
    for cycle in range(count):
        smaller = starts[cycle + 1] - starts[cycle] < starts[centre + 1] - starts[centre]
        joins = shared[cycle] > 0 and smaller and draw(work, GROUPING, item, cycle)[0] & 1 == 1
        space.best_chosen[cycle] = joins
    for cycle in range(count):
        if space.best_chosen[cycle]:
            toggle(pair, space, cycle)
    space.best_chosen[centre], ends = 1, 0
    for cycle in range(count):
        ends += chosen[cycle] * (pair.contacts[cycle] - shared[cycle])
    fewest, step, improved_at, words = ends, 0, 0, (0, 0, 0, 0)
    # Only B itself has fewer than two ends, and it is no child.
    while fewest > 2 and step - improved_at < FRUITLESS_STEPS:
        if step & 3 == 0:
            words = draw(work, GROUPING, item, count + (step >> 2))
        tenure, step, best = 1 + below(words[step & 3], LONGEST_TABU), step + 1, NEVER
        for cycle in range(count):
            change = change_by(pair, space, cycle)
            allowed = (space.tabu_until[cycle] < step) | (ends + change < fewest)
            allowed &= (chosen[cycle] + shared[cycle] > 0) & (cycle != centre) & (ends + change > 0)
            best = min(best, change << 16 | cycle if allowed else NEVER)
        if best != NEVER:
            toggle(pair, space, best & 0xFFFF)
            space.tabu_until[best & 0xFFFF], ends = step + tenure, ends + (best >> 16)
            if ends < fewest:
                copy(space.best_chosen, chosen, count)
                fewest, improved_at = ends, step
