"""Forced edges: the problem's fixed edges, and those that join a path's ends to its dummy city.

`encode` collects and checks them. `Encoding` and cells use them to repair tours.
"""

from collections import defaultdict

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route


def _ends(edges: list[Edge]) -> Indices:
    return np.array(edges, np.int64).reshape(-1, 2).T


def forced_edges(problem: Problem, route: Route) -> list[Edge]:
    """List the edges that every tour must use. The dummy city's index is `problem.cities`."""
    edges = list(problem.fixed_edges)
    for index in np.flatnonzero(np.isinf(problem.distances(*_ends(edges))))[:1]:
        edge = problem.describe_edge(*edges[index])
        raise InputError(f"the edge {edge} is both fixed and forbidden.")
    if route.open and problem.cities > 1:
        if route.start is not None:
            edges.append((problem.cities, route.start))
        if route.end is not None:
            edges.append((route.end, problem.cities))
    return edges


def link_chains(problem: Problem, edges: list[Edge], cities: int) -> list[list[int]]:
    """Join the edges into paths. Raise InputError if no tour can contain them all."""
    successors: dict[int, list[int]] = defaultdict(list)
    predecessors: dict[int, list[int]] = defaultdict(list)
    for origin, destination in edges:
        successors[origin].append(destination)
        (successors if problem.symmetric else predecessors)[destination].append(origin)
    for city, others in (*successors.items(), *predecessors.items()):
        if len(others) > 1 + problem.symmetric:
            counting = ", counting the path's start or end" if problem.cities in others else ""
            raise InputError(
                f"the fixed edges contradict each other: {problem.labels[city]} has more "
                f"fixed edges than a tour can use{counting}."
            )
    if problem.symmetric:
        heads = [city for city in successors if len(successors[city]) == 1]
    else:
        heads = [city for city in successors if city not in predecessors]
    chains: list[list[int]] = []
    seen: set[int] = set()
    # Start from the ends of paths. Any city still unvisited after that lies on a cycle.
    for position, head in enumerate([*heads, *successors]):
        chain, choices = [], [head]
        while unvisited := [city for city in choices if city not in seen]:
            chain.append(unvisited[0])
            seen.add(unvisited[0])
            choices = successors.get(unvisited[0], [])
        if chain and position >= len(heads) and len(chain) < cities:
            raise InputError(
                f"the fixed edges through {problem.labels[min(chain)]} close the route "
                "before it has visited every city."
            )
        if chain:
            chains.append(chain)
    return chains


def partners_of(chains: list[list[int]], cities: int, symmetric: bool) -> Indices:
    """Each city's neighbours along the chains, in the layout of `Weights.partners`."""
    partners = np.repeat(np.arange(cities)[:, None], 2, axis=1)
    for chain in chains:
        partners[chain[:-1], 0], partners[chain[1:], 1] = chain[1:], chain[:-1]
        if symmetric:
            partners[chain[-1]] = chain[-2], chain[-1]
    return partners


def missing_edges(tour: Indices, edges: list[Edge], symmetric: bool) -> int:
    """Count the edges that the tour does not contain."""
    following = np.empty_like(tour)
    following[tour] = np.roll(tour, -1)
    origins, destinations = _ends(edges)
    kept = (following[origins] == destinations) | (symmetric & (following[destinations] == origins))
    return int((~kept).sum())


def repair(tour: Indices, edges: list[Edge], chains: list[list[int]], symmetric: bool) -> Indices:
    """Make each chain contiguous, at the position where the tour first visits one of its cities."""
    if not edges or not missing_edges(tour, edges, symmetric):
        return tour
    positions = np.empty_like(tour)
    positions[tour] = np.arange(len(tour))
    ranks = np.zeros_like(tour)
    for chain in chains:
        steps = np.diff(positions[chain])
        backwards = symmetric and (steps == -1).sum() > (steps == 1).sum()
        ranks[chain[::-1] if backwards else chain] = np.arange(len(chain))
        positions[chain] = positions[chain].min()
    return np.lexsort((ranks, positions))
