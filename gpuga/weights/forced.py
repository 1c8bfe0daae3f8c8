"""Edges that a tour must use: fixed edges, and those that tie an open path to its dummy city."""

from collections import defaultdict

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route


def _ends(edges: list[Edge]) -> Indices:
    return np.array(edges, np.int64).reshape(-1, 2).T


def forced_edges(problem: Problem, route: Route) -> list[Edge]:
    """The dummy city has the index after the last real one."""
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
    """Join the edges into paths, refusing any that no tour through `cities` could hold."""
    onward: dict[int, list[int]] = defaultdict(list)
    inward: dict[int, list[int]] = defaultdict(list)
    for origin, destination in edges:
        onward[origin].append(destination)
        (onward if problem.symmetric else inward)[destination].append(origin)
    for city, others in (*onward.items(), *inward.items()):
        if len(others) > 1 + problem.symmetric:
            counting = ", counting the path's start or end" if problem.cities in others else ""
            raise InputError(
                f"the fixed edges contradict each other: {problem.labels[city]} has more "
                f"than a tour can use{counting}."
            )
    if problem.symmetric:
        heads = [city for city in onward if len(onward[city]) == 1]
    else:
        heads = [city for city in onward if city not in inward]
    chains: list[list[int]] = []
    seen: set[int] = set()
    # Whatever the paths from their heads do not reach lies on a loop.
    for position, head in enumerate([*heads, *onward]):
        chain, choices = [], [head]
        while fresh := [city for city in choices if city not in seen]:
            chain.append(fresh[0])
            seen.add(fresh[0])
            choices = onward.get(fresh[0], [])
        if chain and position >= len(heads) and len(chain) < cities:
            raise InputError(
                f"the fixed edges through {problem.labels[min(chain)]} close the route "
                "before it has visited every city."
            )
        if chain:
            chains.append(chain)
    return chains


def partners_of(chains: list[list[int]], cities: int, symmetric: bool) -> Indices:
    """The chains as the search holds them: see `Weights`."""
    partners = np.repeat(np.arange(cities)[:, None], 2, axis=1)
    for chain in chains:
        partners[chain[:-1], 0], partners[chain[1:], 1] = chain[1:], chain[:-1]
        if symmetric:
            partners[chain[-1]] = chain[-2], chain[-1]
    return partners


def missing_edges(tour: Indices, edges: list[Edge], symmetric: bool) -> int:
    following = np.empty_like(tour)
    following[tour] = np.roll(tour, -1)
    origins, destinations = _ends(edges)
    kept = (following[origins] == destinations) | (symmetric & (following[destinations] == origins))
    return int((~kept).sum())


def repair(tour: Indices, edges: list[Edge], chains: list[list[int]], symmetric: bool) -> Indices:
    """The tour with each chain in one piece, placed where the tour first meets it."""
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
