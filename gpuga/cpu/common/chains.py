"""Fixed edges. Every tour has them all from the start, and no step may take one out."""

from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import inline
from gpuga.state.population import Weights

# No exchange of three edges makes up for this.
FIXED_LOSS = 2**36


@inline
def is_fixed(weights: Weights, one: int, other: int) -> bool:
    """For two cities that are side by side in a tour."""
    partners = weights.partners
    return weights.fixed > 0 and (partners[2 * one] == other) | (partners[2 * one + 1] == other)


@inline
def saved_by_cutting(weights: Weights, origin: int, destination: int) -> int:
    if is_fixed(weights, origin, destination):
        return -FIXED_LOSS
    return weight(weights, origin, destination)


@inline
def can_enter(weights: Weights, city: int) -> bool:
    return weights.fixed == 0 or weights.partners[2 * city + 1] == city


@inline
def next_in_chain(weights: Weights, previous: int, city: int) -> int:
    """The city itself, if its chain ends there."""
    if weights.fixed == 0:
        return city
    return weights.partners[2 * city + (weights.partners[2 * city] == previous)]
