"""Exhaustive search, the independent judge of readers and encodings."""

from itertools import permutations
from pathlib import Path

import numpy as np

from gpuga.problem.route import Route
from gpuga.search.decoder import decode_tour
from gpuga.weights.encoding import encode
from gpuga.weights.forced import missing_edges

SAMPLES = Path(__file__).parents[1] / "formats" / "samples"
MISREAD = SAMPLES.with_name("misread")


def search_lengths(encoding):
    """Every closed tour of the encoding that starts at city 0, and its search length."""
    tours = np.array([(0, *rest) for rest in permutations(range(1, encoding.cities))])
    tours = tours[[not missing_edges(tour, encoding.forced, encoding.symmetric) for tour in tours]]
    weights = encoding.table()[tours, np.roll(tours, -1, axis=1)]
    return tours, weights.sum(axis=1, dtype=np.int64)


def best_tour(problem, route=None):
    encoding = encode(problem, route or Route())
    tours, lengths = search_lengths(encoding)
    return decode_tour(encoding, tours[lengths.argmin()])
