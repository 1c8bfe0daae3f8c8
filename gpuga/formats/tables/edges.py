"""Reading a table as an edge list, in which a pair that is not listed is forbidden.

`detection` calls `edge_candidates`.
"""

import logging
import unicodedata
from array import array
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import are_consecutive, choose_number_format
from gpuga.formats.syntax.table import Row, label_text
from gpuga.formats.tables.edge_columns import find_ends, splits_names, value_columns
from gpuga.formats.tables.headers import TOTALS
from gpuga.formats.tables.records import EDGES, RecordTable
from gpuga.formats.tables.scoring import (
    KNOWN_NAMES,
    SPLIT_NAMES,
    SYNTAX_ERROR,
    TOO_FEW_NUMBERS,
    Candidate,
    raising,
)
from gpuga.problem import limits
from gpuga.problem.arrays import (
    NOISE,
    Array,
    Indices,
    checked_matrix,
    distance_advice,
    mark_forbidden,
)
from gpuga.problem.metrics import DIRECTED, EXPLICIT, METRICS, UNDIRECTED
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

FORMAT_SAMPLE_CHUNKS = 40


def edge_candidates(records: RecordTable, options: ReadOptions) -> Iterator[Candidate]:
    """Yield the candidate that reads the records as edges, if they could be edges."""
    if options.metric in METRICS:
        return
    header = records.header
    try:
        chosen = [header.find(name, records.width) for name in options.columns]
    except InputError as error:
        yield records.error_candidate(error, SYNTAX_ERROR)
        return
    ends, evidence = find_ends(records, chosen, options.wants_distances)
    evidence += [SPLIT_NAMES] * (not chosen and splits_names(records, ends))
    values = chosen[2:] or chosen or value_columns(records, ends)
    if ends and len(values) == 1:
        columns = [*ends, *values]
        flag = header.columns_flag(*columns) if KNOWN_NAMES in evidence else "--metric explicit"
        build = partial(read_edges, records, columns, options)
        yield records.candidate(build, EDGES, flag, columns, *evidence)
    elif ends and (values or KNOWN_NAMES in evidence):
        columns = [*ends, (values or [2])[0]]
        question = "this is an edge list, but which column holds the distances? Pass, for example,"
        question += f" {header.columns_flag(*columns)}."
        if KNOWN_NAMES not in evidence:
            question += (
                f" If they are coordinates after all, pass {header.columns_flag(*values[:2])}."
            )
        yield records.candidate(
            raising(InputError(question)), EDGES, header.columns_flag(*columns), columns, *evidence
        )
    elif options.wants_distances:
        flag = f"--metric {options.metric}" if options.metric else "--no-edge"
        needs = (
            f"{flag} needs a square or triangular matrix, "
            "or an edge list (name its columns with --columns FROM,TO,DISTANCE)."
        )
        yield records.error_candidate(InputError(needs), TOO_FEW_NUMBERS)


def read_edges(records: RecordTable, columns: list[int], options: ReadOptions) -> Problem:
    records.check_size(limits.LISTED_EDGES, limits.too_many_edges())
    labels, ends, distances, lines = _collect(records, columns, options.no_edge)
    cities = len(labels)
    records.report_titles(len(ends), cities)
    limits.check_table(cities, 32, "an edge list")
    matrix = np.full((cities, cities), np.inf, dtype=distances.dtype)
    origins, destinations = ends.T
    proper = origins != destinations
    matrix[origins, destinations] = distances

    def check_conflicts(found: Array, remedy: str) -> None:
        for edge in np.flatnonzero(proper & (found != distances))[:1]:
            raise InputError(
                f"{records.table.unit} {lines[edge]}: {labels[origins[edge]]} to "
                f"{labels[destinations[edge]]} is also listed with another distance. {remedy}"
            )

    check_conflicts(matrix[origins, destinations], "Keep one of them.")
    listed = np.zeros((cities, cities), dtype=bool)
    listed[origins, destinations] = True
    returns = listed[destinations, origins][proper]
    agrees = (matrix[destinations, origins] == distances)[proper]
    both_ways = _runs_both_ways(returns, agrees, options)
    if both_ways:
        matrix[destinations, origins] = distances
        check_conflicts(
            matrix[origins, destinations], "Keep one of them, or pass --metric directed."
        )
    problem = assemble(options.name, EXPLICIT, checked_matrix(matrix), labels)
    origin, destination, weight = map(records.header.describe, columns)
    source = (
        f"{len(ends):,} {'two-way' if both_ways else 'one-way'} edges from {origin} to "
        f"{destination} with distances in {weight}"
    )
    if forbidden := int((problem.values < 0).sum()) // (1 + both_ways):
        source += f", and {forbidden:,} forbidden"
    return options.report(problem, source)


def _collect(
    records: RecordTable, columns: list[int], no_edge: float | None
) -> tuple[list[str], Indices, Array, "array[int]"]:
    """Return the labels, each edge's two cities, its distance, and its line number."""
    index: dict[str, int] = {}
    ends, lines, chunks = array("q"), array("q"), []
    parts = _edge_chunks(records, columns)
    first = list(islice(parts, FORMAT_SAMPLE_CHUNKS))
    sample = [field for _, (_, _, fields) in first for field in fields]
    number_format = choose_number_format(sample, records.table.delimiter)
    number_format.warn()
    for chunk, (origins, destinations, fields) in chain(first, parts):
        names = origins + destinations
        names[::2], names[1::2] = origins, destinations
        distances = mark_forbidden(number_format.exact_values(fields), no_edge)
        for edge in np.flatnonzero(~(distances.astype(np.float64) > -NOISE)):
            if names[2 * edge] != names[2 * edge + 1]:
                raise InputError(
                    f"{records.table.locate(chunk[edge])}: the distance "
                    + (f"is {fields[edge][:40]!r}" if fields[edge] else "is missing")
                    + f". {distance_advice(float(distances[edge]))}"
                )
        ends.extend([index.setdefault(name, len(index)) for name in names])
        lines.extend([row.line for row in chunk])
        chunks.append(distances)
        limits.check_table(len(index), 1, "an edge list")
        if len(lines) > limits.LISTED_EDGES + len(index):
            raise limits.too_many_edges()
    if not lines:
        raise InputError("the list of edges is empty.")
    edges = np.array(ends).reshape(-1, 2)
    spelled = _merge_spellings(list(map(label_text, index)), edges)
    labels = list(dict.fromkeys(spelled))
    if are_consecutive(in_order := sorted(labels, key=lambda label: (len(label), label))):
        labels = in_order
    position = {label: city for city, label in enumerate(labels)}
    cities = np.array([position[label] for label in spelled], dtype=np.int64)
    return labels, cities[edges], np.concatenate(chunks), lines


def _runs_both_ways(returns: Array, agrees: Array, options: ReadOptions) -> bool:
    """Decide whether each listed edge may also be travelled in reverse.

    `returns` marks the edges whose reverse is listed, and `agrees` those whose reverse has the same
    distance.
    """
    if options.metric in (DIRECTED, UNDIRECTED):
        return options.metric == UNDIRECTED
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
    records: RecordTable, columns: list[int]
) -> Iterator[tuple[list[Row], list[list[str]]]]:
    """Like `RecordTable.chunks`, but skip totals, and reject other rows without two cities."""
    for chunk, fields in records.chunks(columns):
        if all(fields[0]) and all(fields[1]):
            yield chunk, fields
            continue
        edges = []
        for row in chunk:
            if all(map(row.field, columns[:2])):
                edges.append(row)
            elif any(folded(field).rstrip(":") in TOTALS for field in row.fields):
                logger.warning("Skipped %s as a total.", records.table.locate(row))
            else:
                raise InputError(f"{records.table.locate(row)}: a city is missing.")
        yield edges, [[row.field(column) for row in edges] for column in columns]


def _merge_spellings(names: list[str], ends: Indices) -> list[str]:
    """Map each name to its city's label, merging variant spellings of one name.

    `ends` holds the edges as pairs of indices into `names`.
    """
    # Names that differ only in a no-break space or a full-width letter are the same city.
    first: dict[str, int] = {}
    keys = (" ".join(unicodedata.normalize("NFKC", name).split()) for name in names)
    cities = np.array([first.setdefault(key, index) for index, key in enumerate(keys)])
    uses = np.bincount(cities[ends].ravel(), minlength=len(names))
    usual: dict[str, int] = {}
    similar = []
    for city in sorted(first.values(), key=lambda city: -uses[city]):
        key = folded(names[city]).lstrip("0").rstrip(".,")
        if (usual_city := usual.setdefault(key, city)) == city:
            continue
        # A city with only one edge cannot be on a tour, so its name is probably a typo. Short names
        # such as a and A may be distinct codes.
        is_typo = uses[city] == 1 and sum(map(str.isalpha, key)) > 2
        if is_typo and usual_city not in cities[ends[(cities[ends] == city).any(axis=1)]]:
            logger.warning(
                "Taking %r, which is named once, for %r.", names[city], names[usual_city]
            )
            cities[cities == city] = usual_city
        else:
            similar.append((names[usual_city], names[city]))
    if similar:
        logger.warning("Taking %r and %r as different cities.", *similar[0])
    return [names[city] for city in cities]
