"""Forced edges: the problem's fixed edges, and those that join a path's ends to its dummy city.

`encode` collects and checks them. The search, the parts of a split problem (gpuga/cells) and the
proofs repair tours that lack one, and the decoder checks for them. A problem may have hundreds of
thousands, so nothing here loops over edges in Python. `cities` always includes the dummy city.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.arrays import Array, Indices
from gpuga.problem.model import Problem
from gpuga.problem.route import Route


@dataclass(frozen=True, eq=False)
class Chains:
    """The forced edges, joined into paths that are as long as possible."""

    cities: Indices  # the cities of all the chains, one chain after another
    starts: Indices  # the index in `cities` of each chain's first city

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def edge_count(self) -> int:
        return len(self.cities) - len(self.starts)

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts, append=len(self.cities))


def forced_edges(problem: Problem, route: Route) -> Indices:
    """Return a row for each edge that every tour must use. The dummy city is `problem.cities`."""
    edges = np.fromiter(chain.from_iterable(problem.fixed_edges), np.int64).reshape(-1, 2)
    if len(edges):
        for edge in edges[np.isinf(problem.distances(*edges.T))][:1]:
            described = problem.describe_edge(*edge)
            raise InputError(f"the edge {described} is both fixed and forbidden.")
    if route.open and problem.cities > 1:
        ends = [(problem.cities, route.start), (route.end, problem.cities)]
        given = np.array([edge for edge in ends if None not in edge], np.int64)
        edges = np.vstack([edges, given.reshape(-1, 2)])
    return edges


def link_chains(problem: Problem, edges: Indices, cities: int) -> Chains:
    """Join the edges into paths. Raise InputError if no tour can contain them all."""
    if not len(edges):
        return Chains(*np.zeros((2, 0), np.int64))
    _check_degrees(problem, edges)
    if len(edges) == cities:
        # The edges should be one whole tour. Without its last edge, that tour is a path.
        closing = (edges[:, 1] == edges[0, 0]) | problem.symmetric & (edges[:, 0] == edges[0, 0])
        edges = np.delete(edges, np.flatnonzero(closing)[-1], axis=0)
    # An undirected edge k becomes the arcs 2k and 2k + 1, one for each direction.
    arcs = np.hstack([edges, edges[:, ::-1]]).reshape(-1, 2) if problem.symmetric else edges
    previous = _previous_arcs(arcs, cities, problem.symmetric)
    first_arcs, depths = _rank_lists(previous)
    if (on_cycle := previous[first_arcs] != first_arcs).any():
        raise InputError(
            f"the fixed edges through {problem.labels[arcs[on_cycle].min()]} close the route "
            "before it has visited every city."
        )
    kept = np.arange(len(arcs))
    if problem.symmetric:  # keep one direction of each path
        kept = kept[first_arcs < first_arcs[kept ^ 1]]
    kept = kept[np.argsort(first_arcs[kept] << 32 | depths[kept])]
    firsts = np.flatnonzero(depths[kept] == 0)
    ordered = np.insert(arcs[kept, 1], firsts, arcs[kept[firsts], 0])
    return Chains(ordered, firsts + np.arange(len(firsts)))


def _check_degrees(problem: Problem, edges: Indices) -> None:
    for ends in [edges.ravel()] if problem.symmetric else edges.T:
        for city in np.flatnonzero(np.bincount(ends) > 1 + problem.symmetric)[:1]:
            own = edges[(edges == city).any(axis=1)]
            counting = ", counting the path's start or end" if problem.cities in own else ""
            raise InputError(
                f"the fixed edges contradict each other: {problem.labels[city]} has more "
                f"fixed edges than a tour can use{counting}."
            )


def _previous_arcs(arcs: Indices, cities: int, symmetric: bool) -> Indices:
    """Return the arc that precedes each arc on its path, or the arc itself if none does."""
    indices = np.arange(len(arcs))
    # The sum of 1 + index over the arcs that enter each city. There are at most two, and one of
    # those is the reverse of the arc in question.
    entering = np.bincount(arcs[:, 1], indices + 1, cities).astype(np.int64)
    previous = entering[arcs[:, 0]] - 1 - symmetric * ((indices ^ 1) + 1)
    return np.where(previous < 0, indices, previous)


def _rank_lists(previous: Indices) -> tuple[Indices, Indices]:
    """Return the head of each item's linked list and its distance from there, by pointer jumping.

    For an item on a cycle, the head is some other item of that cycle.
    """
    heads, depths = previous, (previous != np.arange(len(previous))).astype(np.int64)
    for _ in range(len(previous).bit_length()):
        if not (further := depths[heads]).any():
            break
        heads, depths = heads[heads], depths + further
    return heads, depths


def partners_of(chains: Chains, cities: int, symmetric: bool) -> Indices:
    """Each city's two neighbours along the chains, flattened. A missing one is the city itself."""
    partners = np.repeat(np.arange(cities)[:, None], 2, axis=1)
    ordered, lasts = chains.cities, chains.starts + chains.sizes - 1
    inner = np.delete(np.arange(len(ordered)), lasts)
    partners[ordered[inner], 0], partners[ordered[inner + 1], 1] = (
        ordered[inner + 1],
        ordered[inner],
    )
    if symmetric:
        partners[ordered[lasts]] = np.column_stack([ordered[lasts - 1], ordered[lasts]])
    return partners


def missing_edges(tours: Array, edges: Indices, symmetric: bool) -> Array:
    """Count the edges that a tour does not contain. `tours` is one tour, or has one in each row."""
    following = np.empty_like(tours)
    np.put_along_axis(following, tours, np.roll(tours, -1, axis=-1), axis=-1)
    origins, destinations = edges.T
    present = following[..., origins] == destinations
    if symmetric:
        present |= following[..., destinations] == origins
    return np.asarray((~present).sum(axis=-1))


def repair(tours: Array, edges: Indices, chains: Chains, symmetric: bool) -> Array:
    """Make each chain contiguous, at the position where a tour first visits one of its cities.

    `tours` is one tour, or has one in each row.
    """
    if not len(edges) or not (is_broken := missing_edges(tours, edges, symmetric) > 0).any():
        return tours
    positions = np.empty(tours.shape, np.int64)
    np.put_along_axis(positions, tours, np.arange(tours.shape[-1]), axis=-1)
    starts, sizes, visits = chains.starts, chains.sizes, positions[..., chains.cities]
    ranks = np.arange(len(chains.cities)) - np.repeat(starts, sizes)
    if symmetric:  # a chain keeps the direction in which the tour has more of its edges
        steps = np.diff(visits, prepend=0) * (ranks > 0)
        backwards = np.add.reduceat(steps * (abs(steps) == 1), starts, axis=-1) < 0
        ranks = np.where(
            np.repeat(backwards, sizes, -1), np.repeat(sizes - 1, sizes) - ranks, ranks
        )
    keys = positions << 32
    earliest = np.minimum.reduceat(visits, starts, axis=-1)
    keys[..., chains.cities] = np.repeat(earliest, sizes, -1) << 32 | ranks
    return np.where(is_broken[..., None], np.argsort(keys), tours)
