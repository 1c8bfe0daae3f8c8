"""An edge list as a Problem. A pair that is not listed is forbidden."""

import logging
import unicodedata
from array import array
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.edge_columns import find_ends, splits_names, value_columns
from gpuga.formats.meaning.headers import TOTALS
from gpuga.formats.meaning.records import EDGES, Records
from gpuga.formats.meaning.weighing import (
    FAULT,
    NO_SHAPE,
    SPLIT_NAMES,
    TELLING_NAMES,
    Reading,
    refusing,
)
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import are_counting, choose_spelling
from gpuga.formats.syntax.table import Row, label_text
from gpuga.problem import limits
from gpuga.problem.arrays import NOISE, Array, Indices, checked_matrix, distance_advice, forbidding
from gpuga.problem.metrics import DIRECTED, EXPLICIT, METRICS, UNDIRECTED
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

SPELLING_CHUNKS = 40


def edge_readings(records: Records, request: Request) -> Iterator[Reading]:
    if request.metric in METRICS:
        return
    header = records.header
    try:
        chosen = [header.find(name, records.width) for name in request.columns]
    except InputError as error:
        yield records.refusal(error, FAULT)
        return
    ends, facts = find_ends(records, chosen, request.wants_distances)
    facts += [SPLIT_NAMES] * (not chosen and splits_names(records, ends))
    values = chosen[2:] or chosen or value_columns(records, ends)
    if ends and len(values) == 1:
        columns = [*ends, *values]
        flag = header.spell(*columns) if TELLING_NAMES in facts else "--metric explicit"
        build = partial(read_edges, records, columns, request)
        yield records.reading(build, EDGES, flag, columns, *facts)
    elif ends and (values or TELLING_NAMES in facts):
        columns = [*ends, (values or [2])[0]]
        question = "this is an edge list, but which column holds the distances? Pass, for example,"
        question += f" {header.spell(*columns)}."
        if TELLING_NAMES not in facts:
            question += f" If they are coordinates after all, pass {header.spell(*values[:2])}."
        yield records.reading(
            refusing(InputError(question)), EDGES, header.spell(*columns), columns, *facts
        )
    elif request.wants_distances:
        flag = f"--metric {request.metric}" if request.metric else "--no-edge"
        needs = (
            f"{flag} needs a square or triangular matrix, "
            "or an edge list (name its columns with --columns FROM,TO,DISTANCE)."
        )
        yield records.refusal(InputError(needs), NO_SHAPE)


def read_edges(records: Records, columns: list[int], request: Request) -> Problem:
    records.check_size(limits.LISTED_EDGES, limits.too_many_edges())
    labels, ends, weights, lines = _collect(records, columns, request.no_edge)
    cities = len(labels)
    records.account_for_titles(len(ends), cities)
    limits.check_table(cities, 32, "an edge list")
    matrix = np.full((cities, cities), np.inf, dtype=weights.dtype)
    origins, destinations = ends.T
    proper = origins != destinations
    matrix[origins, destinations] = weights

    def clash(found: Array, remedy: str) -> None:
        for edge in np.flatnonzero(proper & (found != weights))[:1]:
            raise InputError(
                f"{records.table.unit} {lines[edge]}: {labels[origins[edge]]} to "
                f"{labels[destinations[edge]]} is also listed with another distance. {remedy}"
            )

    clash(matrix[origins, destinations], "Keep one of them.")
    listed = np.zeros((cities, cities), dtype=bool)
    listed[origins, destinations] = True
    returns = listed[destinations, origins][proper]
    agrees = (matrix[destinations, origins] == weights)[proper]
    both_ways = _runs_both_ways(returns, agrees, request)
    if both_ways:
        matrix[destinations, origins] = weights
        clash(matrix[origins, destinations], "Keep one of them, or pass --metric directed.")
    problem = assemble(request.name, EXPLICIT, checked_matrix(matrix), labels)
    origin, destination, weight = map(records.header.describe, columns)
    source = (
        f"{len(ends):,} {'two-way' if both_ways else 'one-way'} edges from {origin} to "
        f"{destination} with distances in {weight}"
    )
    if forbidden := int((problem.values < 0).sum()) // (1 + both_ways):
        source += f", and {forbidden:,} forbidden"
    return request.report(problem, source)


def _collect(
    records: Records, columns: list[int], no_edge: float | None
) -> tuple[list[str], Indices, Array, "array[int]"]:
    index: dict[str, int] = {}
    ends, lines, chunks = array("q"), array("q"), []
    parts = _edge_chunks(records, columns)
    first = list(islice(parts, SPELLING_CHUNKS))
    sample = [cell for _, (_, _, cells) in first for cell in cells]
    spelling = choose_spelling(sample, records.table.delimiter)
    spelling.warn()
    for chunk, (origins, destinations, cells) in chain(first, parts):
        names = origins + destinations
        names[::2], names[1::2] = origins, destinations
        weights = forbidding(spelling.exact_values(cells), no_edge)
        for edge in np.flatnonzero(~(weights.astype(np.float64) > -NOISE)):
            if names[2 * edge] != names[2 * edge + 1]:
                raise InputError(
                    f"{records.table.place(chunk[edge])}: the distance "
                    + (f"is {cells[edge][:40]!r}" if cells[edge] else "is missing")
                    + f". {distance_advice(float(weights[edge]))}"
                )
        ends.extend([index.setdefault(name, len(index)) for name in names])
        lines.extend([row.line for row in chunk])
        chunks.append(weights)
        limits.check_table(len(index), 1, "an edge list")
        if len(lines) > limits.LISTED_EDGES + len(index):
            raise limits.too_many_edges()
    if not lines:
        raise InputError("the list of edges is empty.")
    edges = np.array(ends).reshape(-1, 2)
    spelled = _respelled(list(map(label_text, index)), edges)
    labels = list(dict.fromkeys(spelled))
    if are_counting(in_order := sorted(labels, key=lambda label: (len(label), label))):
        labels = in_order
    position = {label: city for city, label in enumerate(labels)}
    cities = np.array([position[label] for label in spelled], dtype=np.int64)
    return labels, cities[edges], np.concatenate(chunks), lines


def _runs_both_ways(returns: Array, agrees: Array, request: Request) -> bool:
    """`returns` marks the edges whose reverse is listed, and `agrees` those where it is equal."""
    if request.metric in (DIRECTED, UNDIRECTED):
        return request.metric == UNDIRECTED
    if returns.all() or not returns.any():
        return not returns.any()
    if agrees[returns].all() or returns.mean() < 0.5:
        raise InputError(
            "some pairs are listed in both directions and others in one. Pass --metric directed "
            "if those are one-way, or --metric undirected if every edge runs both ways."
        )
    logger.warning("Distances differ by direction, so a pair listed once is taken as one-way.")
    return False


def _edge_chunks(
    records: Records, columns: list[int]
) -> Iterator[tuple[list[Row], list[list[str]]]]:
    """As `Records.chunks`, without totals: any other row must name two cities."""
    for chunk, cells in records.chunks(columns):
        if all(cells[0]) and all(cells[1]):
            yield chunk, cells
            continue
        edges = []
        for row in chunk:
            if all(map(row.cell, columns[:2])):
                edges.append(row)
            elif any(folded(cell).rstrip(":") in TOTALS for cell in row.cells):
                logger.warning("Skipped %s as a total.", records.table.place(row))
            else:
                raise InputError(f"{records.table.place(row)}: a city is missing.")
        yield edges, [[row.cell(column) for row in edges] for column in columns]


def _respelled(names: list[str], ends: Indices) -> list[str]:
    """Each name as its city's label. `ends` are the edges, as places in `names`."""
    # A no-break space or a full-width letter makes no other city.
    first: dict[str, int] = {}
    keys = (" ".join(unicodedata.normalize("NFKC", name).split()) for name in names)
    cities = np.array([first.setdefault(key, place) for place, key in enumerate(keys)])
    uses = np.bincount(cities[ends].ravel(), minlength=len(names))
    usual: dict[str, int] = {}
    doubts = []
    for city in sorted(first.values(), key=lambda city: -uses[city]):
        key = folded(names[city]).lstrip("0").rstrip(".,")
        if (twin := usual.setdefault(key, city)) == city:
            continue
        # No tour passes a city that is named once, so that is a slip; but a and A are codes.
        is_slip = uses[city] == 1 and sum(map(str.isalpha, key)) > 2
        if is_slip and twin not in cities[ends[(cities[ends] == city).any(axis=1)]]:
            logger.warning("Taking %r, which is named once, for %r.", names[city], names[twin])
            cities[cities == city] = twin
        else:
            doubts.append((names[twin], names[city]))
    if doubts:
        logger.warning("Taking %r and %r as different cities.", *doubts[0])
    return [names[city] for city in cities]
