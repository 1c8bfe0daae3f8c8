"""The public function `networkx_method`, which lets networkx call gpuga."""

from collections.abc import Hashable
from typing import Any

from gpuga.api.solve import solve
from gpuga.errors import InputError
from gpuga.formats.graphs import is_graph


def networkx_method(
    graph: Any, weight: str = "weight", source: Hashable = None, **options: Any
) -> list[Any]:
    """Find a short cycle through a graph, as the `method` of `traveling_salesman_problem`.

    Parameters
    ----------
    graph : networkx.Graph or networkx.DiGraph
        The graph. An edge that it lacks is forbidden.
    weight : str, default "weight"
        The edge attribute that holds the distance. If no edge has it, the attribute is chosen as
        `solve` would choose it.
    source : node, optional
        The node at which the cycle starts and ends. The default is the graph's first node.
    **options
        The keywords of `solve`, such as `seed` and `time_limit`. Bind them with
        `functools.partial`.

    Returns
    -------
    list
        The graph's own nodes in the order of the visit, with the first repeated at the end.

    Raises
    ------
    InputError
        If the graph or an option is invalid, or the graph provably has no such cycle.

    Examples
    --------
    >>> import gpuga, networkx as nx
    >>> roads = nx.cycle_graph(5)
    >>> nx.approximation.traveling_salesman_problem(roads, method=gpuga.networkx_method)
    [0, 1, 2, 3, 4, 0]
    """
    if not is_graph(graph):
        raise InputError(f"networkx_method takes a networkx graph, not {type(graph).__name__}.")
    if options.get("open") or options.get("end") is not None:
        raise InputError("networkx_method returns a cycle. For an open path, call solve.")
    # Some releases of networkx pass on the user's `weight`, but store distances under "weight".
    if any(weight in values for *_, values in graph.edges(data=True)):
        options = {"columns": [weight]} | options
    result = solve(graph, **options)
    nodes = result.walk_labels or result.labels or []
    nodes = nodes[:-1] if result.walk_labels else nodes
    if source is not None and source not in nodes:
        raise InputError(f"the source {source!r} is not one of the nodes to visit.")
    first = 0 if source is None else nodes.index(source)
    return [*nodes[first:], *nodes[: first + 1]]
