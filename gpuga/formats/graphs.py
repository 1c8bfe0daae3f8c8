"""Reading graphs: networkx objects, node-link JSON, networkx edge lists and adjacency mappings.

The reader and `documents` call these. Each form becomes a list of links for `read_links`.
"""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.edge_list import EdgeList
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.dialects import numbered_lines
from gpuga.formats.syntax.number_formats import is_number
from gpuga.formats.syntax.table import field_text, label_text
from gpuga.formats.tables.headers import warn_about_constraints
from gpuga.problem import limits
from gpuga.problem.metrics import DIRECTED, EXPLICIT, UNDIRECTED
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

# (line or edge number, origin, destination, a distance or a mapping of attributes)
Link = tuple[Any, ...]

EDGE_LINE = re.compile(r"(.+?)([ \t,;|])(\{(?:'[^\n]*)?\})\s*")
EDGE_LIST = re.compile(rb"(?:\s*#.*\n)*+\s*+[^\s{\[][^\n]*?[ \t,;|]\{(?:'\w[^\n]*)?\} *(?:\n|$)")
ATTRIBUTE = re.compile(r"'([^']+)': (?:np\.\w+\()?([-+\w.]+)")


def is_graph(source: object) -> bool:
    return all(hasattr(source, name) for name in ("nodes", "edges", "is_directed", "is_multigraph"))


def read_graph(graph: Any, options: ReadOptions) -> Problem:
    """Read a networkx graph. It is recognised by its methods, so networkx is never imported."""
    links = [(number, *edge) for number, edge in enumerate(graph.edges(data=True), 1)]
    warn_about_constraints({key: None for _, values in graph.nodes(data=True) for key in values})
    options = _directed(options, graph.is_directed())
    return read_links(graph.nodes, links, options, "edge", graph.is_multigraph(), tidy=False)


def is_node_link(mapping: Mapping[Any, Any]) -> bool:
    links = mapping.get("links", mapping.get("edges"))
    parts = (mapping.get("nodes"), links)
    return "multigraph" in mapping and all(
        isinstance(part, list) and all(isinstance(item, dict) for item in part) for part in parts
    )


def read_node_link(mapping: Mapping[Any, Any], options: ReadOptions) -> Problem:
    """Read the output of networkx.node_link_data."""
    links = []
    for number, link in enumerate(mapping.get("links", mapping.get("edges")), 1):
        values = {key: link[key] for key in link if key not in ("source", "target", "key")}
        links.append((number, _node(link.get("source")), _node(link.get("target")), values))
    warn_about_constraints({key: None for node in mapping["nodes"] for key in node})
    nodes = [_node(node.get("id")) for node in mapping["nodes"]]
    options = _directed(options, bool(mapping.get("directed")))
    return read_links(nodes, links, options, "edge", bool(mapping["multigraph"]))


def _node(value: Any) -> str | int:
    """A node-link id in a hashable form."""
    if value is None:
        raise InputError("a node has no id, or an edge has no source or target.")
    return value if isinstance(value, int) else field_text(value)


def is_edge_list(text: bytes) -> bool:
    return EDGE_LIST.match(text, 0, 2**16) is not None


def read_edge_list(text: bytes, options: ReadOptions) -> Problem:
    """Read the output of networkx.write_edgelist: two names and a dict on each line."""
    if text.count(b"\n") > limits.LISTED_EDGES:
        raise limits.too_many_edges()
    links = []
    for line, content in numbered_lines(text):
        if content.lstrip().startswith("#"):
            continue
        match = EDGE_LINE.fullmatch(content)
        if not match or len(ends := match[1].split(options.separator or match[2])) != 2:
            raise InputError(
                f"line {line}: expected two names and a dictionary. If names hold spaces, write "
                "the file with delimiter='\\t'."
            )
        links.append((line, *map(str.strip, ends), dict(ATTRIBUTE.findall(match[3]))))
    return read_links((), links, options, "line")


def read_links(
    nodes: Iterable[Any],
    links: list[Link],
    options: ReadOptions,
    unit: str,
    parallel: bool = False,
    tidy: bool = True,
) -> Problem:
    """Build a problem from links. `nodes` fixes the order of the cities, even unlinked ones.

    `unit` is what a link's number counts, for messages. If `parallel` is set, a pair may have
    several edges, and the shortest is used. If `tidy` is set, text nodes are normalised as labels.
    """
    if options.wants_points:
        raise InputError(f"--metric {options.metric} does not apply to a graph: leave it out.")
    key = _distance_key(links, options)
    index = {node: city for city, node in enumerate(dict.fromkeys(nodes))}
    ends = [index.setdefault(node, len(index)) for link in links for node in link[1:3]]
    if not index:
        raise InputError("the list of cities is empty.")
    values = [_distance(link[3], key) for link in links]
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    nodes = [label_text(node) if tidy and isinstance(node, str) else node for node in index]
    graph = EdgeList(nodes, pairs, values, lambda edge: f"{unit} {links[edge][0]}", parallel)
    return graph.problem(options, f"with distances in {key!r}" if key else "of a graph")


def _directed(options: ReadOptions, is_directed: bool) -> ReadOptions:
    if options.metric not in (None, EXPLICIT):
        return options
    return replace(options, metric=DIRECTED if is_directed else UNDIRECTED)


def _distance_key(links: list[Link], options: ReadOptions) -> str | None:
    """Choose the edge attribute that holds the distance, or None if edges have no attributes."""
    mappings = [link[3] for link in links if hasattr(link[3], "get")]
    if not mappings:
        options.refuse_columns("edges with one value each")
        return None
    keys = list(dict.fromkeys(str(key) for values in mappings for key in values))
    keys = [k for k in keys[:50] if any(is_number(field_text(_distance(m, k))) for m in mappings)]
    if options.columns and options.columns[-1] in keys:
        return options.columns[-1]
    if not keys and not options.columns:
        logger.warning("The edges have no numbers, so each counts as 1.")
        return None
    if not options.columns and ("weight" in keys or len(keys) == 1):
        return "weight" if "weight" in keys else keys[0]
    flags = " or ".join(f"--columns {key[:40]}" for key in keys[:5]) or "no --columns"
    raise InputError(f"which of the edges' values is the distance? Pass {flags}.")


def _distance(values: Any, key: str | None) -> Any:
    if not hasattr(values, "get"):
        return values
    value = 1 if key is None else values.get(key)
    return value.get("value") if hasattr(value, "get") else value
