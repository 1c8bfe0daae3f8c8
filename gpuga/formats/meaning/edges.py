"""An edge list as a Problem. A pair that is not listed is forbidden."""

import logging
from array import array
from itertools import islice

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.records import Records
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import are_counting, choose_spelling
from gpuga.formats.syntax.table import label_text
from gpuga.problem import limits
from gpuga.problem.arrays import Array, Indices, checked_matrix
from gpuga.problem.metrics import DIRECTED, EXPLICIT, UNDIRECTED
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

CHUNK_ROWS = 20_000


def read_edges(records: Records, columns: list[int], request: Request) -> Problem:
    if records.table.size > limits.LISTED_EDGES + 100:
        raise InputError(
            f"an edge list is limited to {limits.LISTED_EDGES:,} rows. Save it as a matrix."
        )
    labels, ends, weights, lines = _collect(records, columns)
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
    _warn_of_lookalikes(labels)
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
    records: Records, columns: list[int]
) -> tuple[list[str], Indices, Array, "array[int]"]:
    index: dict[str, int] = {}
    ends, lines, chunks = array("q"), array("q"), []
    rows = records.rows()
    spelling = None
    while chunk := list(islice(rows, CHUNK_ROWS)):
        names = [row.cell(column) for row in chunk for column in columns[:2]]
        cells = [row.cell(columns[2]) for row in chunk]
        spelling = spelling or choose_spelling(cells, records.table.delimiter)
        weights = spelling.exact_values(cells)
        if "" in names:
            raise InputError(
                f"{records.table.place(chunk[names.index('') // 2])}: a city is missing."
            )
        for edge in np.flatnonzero(~(weights.astype(np.float64) >= 0)):
            if names[2 * edge] != names[2 * edge + 1]:
                raise InputError(
                    f"{records.table.place(chunk[edge])}: the distance "
                    + (f"is {cells[edge][:40]!r}" if cells[edge] else "is missing")
                    + ". Give a number from 0 up, or inf to forbid the edge."
                )
        ends.extend([index.setdefault(name, len(index)) for name in names])
        lines.extend([row.line for row in chunk])
        chunks.append(weights)
        limits.check_table(len(index), 1, "an edge list")
    spelled = [label_text(name) for name in index]
    labels = list(dict.fromkeys(spelled))
    if are_counting(in_order := sorted(labels, key=lambda label: (len(label), label))):
        labels = in_order
    position = {label: city for city, label in enumerate(labels)}
    cities = np.array([position[label] for label in spelled], dtype=np.int64)
    return labels, cities[np.array(ends)].reshape(-1, 2), np.concatenate(chunks), lines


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


def _warn_of_lookalikes(labels: list[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        key = folded(label).lstrip("0").rstrip(".,")
        if (twin := seen.setdefault(key, label)) != label:
            logger.warning("Taking %r and %r as different cities.", twin, label)
            return
