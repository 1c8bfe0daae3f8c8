"""Queries on fixed edges, for the kernels that build or change tours.

A chain is a maximal path of fixed edges. Every tour contains all fixed edges.
"""

from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import inline
from gpuga.state.population import Weights

# The cost of removing a fixed edge: more than any exchange of three edges can gain.
FIXED_PENALTY = 2**36


@inline
def is_fixed(weights: Weights, one: int, other: int) -> bool:
    """Return whether the edge between two cities that are adjacent in a tour is fixed."""
    partners = weights.partners
    return weights.fixed > 0 and (partners[2 * one] == other) | (partners[2 * one + 1] == other)


@inline
def removal_gain(weights: Weights, origin: int, destination: int) -> int:
    """Return the length saved by removing an edge, or -FIXED_PENALTY if it is fixed."""
    if is_fixed(weights, origin, destination):
        return -FIXED_PENALTY
    return weight(weights, origin, destination)


@inline
def can_enter(weights: Weights, city: int) -> bool:
    """Return whether a tour may reach the city by an edge that is not fixed."""
    return weights.fixed == 0 or weights.partners[2 * city + 1] == city


@inline
def next_in_chain(weights: Weights, previous: int, city: int) -> int:
    """Return the city that follows `city` in its chain, or `city` if the chain ends."""
    if weights.fixed == 0:
        return city
    return weights.partners[2 * city + (weights.partners[2 * city] == previous)]
