"""Reading a table as an edge list, in which a pair that is not listed is forbidden.

`detection` calls `edge_candidates`.
"""

import logging
import unicodedata
from array import array
from collections.abc import Iterator
from functools import partial

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.edge_list import EdgeList
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import label_texts
from gpuga.formats.tables.edge_columns import find_ends, splits_names, value_columns
from gpuga.formats.tables.headers import TOTALS
from gpuga.formats.tables.records import EDGES, RecordTable
from gpuga.formats.tables.scoring import Candidate, Evidence
from gpuga.problem import limits
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import DIRECTED, UNDIRECTED
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")


def edge_candidates(records: RecordTable, options: ReadOptions) -> Iterator[Candidate]:
    """Yield the candidate that reads the records as edges, if they could be edges."""
    if options.wants_points:
        return
    header = records.header
    try:
        chosen = [header.find(name, records.width) for name in options.columns]
    except InputError as error:
        yield records.error_candidate(error, Evidence.SYNTAX_ERROR)
        return
    ends, evidence = find_ends(records, chosen, options.wants_distances)
    evidence += [Evidence.SPLIT_NAMES] * (not chosen and splits_names(records, ends))
    values = chosen[2:] or chosen or value_columns(records, ends)
    if options.metric in (DIRECTED, UNDIRECTED) and records.width == 2 == len(records.numeric):
        build = partial(read_edges, records, [0, 1], options)
        yield records.candidate(
            build, EDGES, "--metric undirected", [0, 1], Evidence.UNUSED_COLUMNS
        )
    elif ends and (values or Evidence.KNOWN_NAMES in evidence):
        columns = [*ends, (values or [2])[0]]
        flag = header.columns_flag(*columns)
        question = f"this is an edge list, but which column holds the distances? Try {flag}."
        if Evidence.KNOWN_NAMES not in evidence:
            question += f" For coordinates, pass {header.columns_flag(*values[:2])}."
        elif not values:
            question += " If every edge counts as 1, pass --metric undirected or directed."
        if len(values) == 1:
            flag = flag if Evidence.KNOWN_NAMES in evidence else "--metric explicit"
        read = partial(read_edges, records, columns, options)
        outcome = read if len(values) == 1 else InputError(question)
        yield records.candidate(outcome, EDGES, flag, columns, *evidence)
    elif options.wants_distances:
        flag = f"--metric {options.metric}" if options.metric else "--no-edge"
        needs = (
            f"{flag} needs a square or triangular matrix, "
            "or an edge list (name its columns with --columns FROM,TO,DISTANCE)."
        )
        yield records.error_candidate(InputError(needs), Evidence.TOO_FEW_NUMBERS)


def read_edges(records: RecordTable, columns: list[int], options: ReadOptions) -> Problem:
    """Read the columns of origins and destinations, and the third, if any, as distances."""
    records.check_size(limits.LISTED_EDGES, limits.too_many_edges())
    index: dict[str, int] = {}
    ends, lines, unit = array("q"), array("q"), records.table.unit
    fields: list[str] = []
    for numbers, (origins, destinations, *values, firsts) in records.chunks([*columns, 0]):
        distances = values[0] if values else ["1"] * len(firsts)
        rows = zip(numbers.tolist(), origins, destinations, distances, firsts, strict=True)
        for line, origin, destination, field, first in rows:
            if origin and destination:
                ends.append(index.setdefault(origin, len(index)))
                ends.append(index.setdefault(destination, len(index)))
                lines.append(line)
                fields.append(field)
            elif any(folded(name).rstrip(":") in TOTALS for name in (origin, destination, first)):
                logger.warning("Skipped %s %d as a total.", unit, line)
            else:
                raise InputError(f"{unit} {line}: a city is missing.")
    if not lines:
        raise InputError("the list of edges is empty.")
    edges = np.array(ends).reshape(-1, 2)
    spelled = _merge_spellings(label_texts(list(index)), edges, options)
    labels = {label: city for city, label in enumerate(dict.fromkeys(spelled))}
    edges = np.array([labels[label] for label in spelled])[edges]
    records.report_titles(len(edges), len(labels))
    records.warn_about_unused(columns)
    origin, destination, *weight = map(records.header.describe, columns)
    source = f"from {origin} to {destination} with distances in {''.join(weight) or 'steps of 1'}"
    graph = EdgeList(list(labels), edges, fields, lambda edge: f"{unit} {lines[edge]}")
    return graph.problem(options, source, records.table.delimiter)


def _merge_spellings(names: list[str], ends: Indices, options: ReadOptions) -> list[str]:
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
        # such as a and A may be distinct codes. With `stops`, a dead end need not be visited.
        is_dead_end = uses[city] == 1 and not options.stops
        is_typo = is_dead_end and sum(map(str.isalpha, key)) > 2
        if is_typo and usual_city not in cities[ends[(cities[ends] == city).any(axis=1)]]:
            logger.warning("Taking %r, named once, for %r.", names[city], names[usual_city])
            cities[cities == city] = usual_city
        else:
            similar.append((names[usual_city], names[city]))
    if similar:
        logger.warning("Taking %r and %r as different cities.", *similar[0])
    return [names[city] for city in cities]
