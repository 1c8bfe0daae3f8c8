"""Edges with named values: networkx's graphs and the files it writes, and nested mappings."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.meaning.interpretation import read_records
from gpuga.formats.request import Request
from gpuga.formats.syntax.dialects import numbered_lines
from gpuga.formats.syntax.numerals import is_number
from gpuga.formats.syntax.table import Row, Table, cell_text
from gpuga.problem import limits
from gpuga.problem.metrics import DIRECTED, EXPLICIT, METRICS, UNDIRECTED
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

# A place in the input, an origin, a destination, and a distance or a mapping of values.
Link = tuple[Any, ...]

EDGE_LINE = re.compile(r"(.+?)([ \t,;|])(\{(?:'[^\n]*)?\})\s*")
EDGE_LIST = re.compile(rb"(?:\s*#.*\n)*+\s*+[^\s{\[][^\n]*?[ \t,;|]\{(?:'\w[^\n]*)?\} *(?:\n|$)")
ATTRIBUTE = re.compile(r"'([^']+)': (?:np\.\w+\()?([-+\w.]+)")


def is_graph(thing: object) -> bool:
    return all(hasattr(thing, name) for name in ("nodes", "edges", "is_directed", "is_multigraph"))


def read_graph(graph: Any, request: Request) -> Problem:
    """A networkx graph, known by its methods so that networkx is never imported."""
    links = [(number, *edge) for number, edge in enumerate(graph.edges(data=True), 1)]
    request = _directed(request, graph.is_directed())
    return read_links(graph.nodes, links, request, "edge", graph.is_multigraph())


def is_node_link(mapping: Mapping[Any, Any]) -> bool:
    links = mapping.get("links", mapping.get("edges"))
    parts = (mapping.get("nodes"), links)
    return "multigraph" in mapping and all(
        isinstance(part, list) and all(isinstance(item, dict) for item in part) for part in parts
    )


def read_node_link(mapping: Mapping[Any, Any], request: Request) -> Problem:
    """What networkx.node_link_data gives."""
    links = []
    for number, link in enumerate(mapping.get("links", mapping.get("edges")), 1):
        values = {key: link[key] for key in link if key not in ("source", "target", "key")}
        links.append((number, link.get("source"), link.get("target"), values))
    nodes = [node.get("id") for node in mapping["nodes"]]
    request = _directed(request, bool(mapping.get("directed")))
    return read_links(nodes, links, request, "edge", bool(mapping["multigraph"]))


def is_edge_list(text: bytes) -> bool:
    return EDGE_LIST.match(text, 0, 2**16) is not None


def read_edge_list(text: bytes, request: Request) -> Problem:
    """What networkx.write_edgelist writes: two names and a dictionary on each line."""
    if text.count(b"\n") > limits.LISTED_EDGES:
        raise limits.too_many_edges()
    links = []
    for line, content in numbered_lines(text):
        if content.lstrip().startswith("#"):
            continue
        match = EDGE_LINE.fullmatch(content)
        if not match or len(ends := match[1].split(request.separator or match[2])) != 2:
            raise InputError(
                f"line {line}: expected two names and a dictionary. If names hold spaces, write "
                "the file with delimiter='\\t'."
            )
        links.append((line, *ends, dict(ATTRIBUTE.findall(match[3]))))
    return read_links((), links, request, "line")


def read_links(
    nodes: Iterable[Any], links: list[Link], request: Request, unit: str, parallel: bool = False
) -> Problem:
    """`nodes` come first and in order, linked or not. Of parallel edges the shortest counts."""
    if request.metric in METRICS:
        raise InputError(f"--metric {request.metric} does not apply to a graph: leave it out.")
    key = _distance_key(links, request)
    weighed = [(*link[:3], _distance(link[3], key)) for link in links]
    if parallel:
        weighed.sort(key=lambda link: -float(link[3]) if isinstance(link[3], Real) else 0)
        is_two_way = request.metric == UNDIRECTED
        pair = frozenset if is_two_way else tuple
        weighed = list({pair(map(cell_text, link[1:3])): link for link in weighed}.values())
    loops = [(0, node, node, 0) for node in nodes]

    def rows() -> Iterator[Row]:
        for place, *cells in (*loops, *weighed):
            yield Row(place, list(map(cell_text, cells)))

    header = Row(0, ["from", "to", key or "distance"])
    table = Table(rows, len(loops) + len(weighed), unit, header=header)
    request = replace(request, metric=request.metric or EXPLICIT, columns=("1", "2", "3"))
    return read_records(table, request)


def _directed(request: Request, is_directed: bool) -> Request:
    if request.metric not in (None, EXPLICIT):
        return request
    return replace(request, metric=DIRECTED if is_directed else UNDIRECTED)


def _distance_key(links: list[Link], request: Request) -> str | None:
    mappings = [link[3] for link in links if isinstance(link[3], Mapping)]
    if not mappings:
        request.refuse_columns("edges with one value each")
        return None
    keys = list(dict.fromkeys(str(key) for values in mappings for key in values))
    keys = [
        key for key in keys[:50] if any(is_number(cell_text(_distance(m, key))) for m in mappings)
    ]
    if request.columns and request.columns[-1] in keys:
        return request.columns[-1]
    if not keys and not request.columns:
        logger.warning("The edges have no numbers, so each counts as 1.")
        return None
    if not request.columns and ("weight" in keys or len(keys) == 1):
        return "weight" if "weight" in keys else keys[0]
    flags = " or ".join(f"--columns {key[:40]}" for key in keys[:5]) or "no --columns"
    raise InputError(f"which of the edges' values is the distance? Pass {flags}.")


def _distance(values: Any, key: str | None) -> Any:
    if not isinstance(values, Mapping):
        return values
    value = 1 if key is None else values.get(key)
    return value.get("value") if isinstance(value, Mapping) else value
