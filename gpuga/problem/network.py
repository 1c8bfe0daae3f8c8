"""RoadNetwork: the sparse graph behind a problem that visits only some of the graph's nodes.

`roads.between_stops` builds the network, and `Problem.walk` finds the paths between stops in it.
"""

from dataclasses import dataclass
from typing import Any

from gpuga.problem.arrays import Indices


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    graph: Any  # a SciPy CSR array of the directed edges' distances
    labels: tuple[str, ...]
    nodes: tuple[Any, ...]  # the user's own objects, or else the labels
    stops: Indices  # the node of each of the problem's cities

    def passed(self, origin: int, destination: int, distance: float) -> list[int]:
        """Return the nodes between two stops, whose shortest path has the length `distance`.

        The path is searched for again, within that radius. Keeping every path would take memory
        in proportion to the stops times the nodes.
        """
        from scipy.sparse.csgraph import dijkstra

        start, node = self.stops[[origin, destination]].tolist()
        radius = distance * 1.001  # the stored distance may have been rounded down
        previous = dijkstra(self.graph, indices=start, limit=radius, return_predecessors=True)[1]
        way = []
        while (node := int(previous[node])) != start and node >= 0:
            way.append(node)
        return way[::-1]
