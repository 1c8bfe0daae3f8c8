"""Edges that a tour must use: fixed edges, and those that tie an open path to its dummy city."""

from collections import defaultdict

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route


def forced_edges(problem: Problem, route: Route) -> list[Edge]:
    """The dummy city has the index after the last real one."""
    edges = list(problem.fixed_edges)
    for origin, destination in edges:
        if np.isinf(problem.distances(origin, destination)):
            edge = problem.describe_edge(origin, destination)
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


def repair(tour: Indices, edges: list[Edge], chains: list[list[int]], symmetric: bool) -> Indices:
    """The tour with each chain in one piece, placed where the tour first meets it."""
    position = np.argsort(tour)

    def steps(origins: list[int], destinations: list[int]) -> int:
        return int(((position[destinations] - position[origins]) % len(tour) == 1).sum())

    origins, destinations = [edge[0] for edge in edges], [edge[1] for edge in edges]
    if steps(origins, destinations) + symmetric * steps(destinations, origins) >= len(edges):
        return tour
    pieces = {city: [city] for city in tour.tolist()}
    for chain in chains:
        backwards = symmetric and steps(chain[1:], chain[:-1]) > steps(chain[:-1], chain[1:])
        pieces.update({city: [] for city in chain})
        pieces[chain[position[chain].argmin()]] = chain[::-1] if backwards else chain
    return np.array([city for piece in pieces.values() for city in piece], dtype=np.int64)
