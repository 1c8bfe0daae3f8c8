"""Summarises the results of `solve_many` for printing, and compares them with reference tours."""

import math

import numpy as np

from gpuga.many.result_buffer import ResultBuffer
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import Floats
from gpuga.search.decoder import measure_tours
from gpuga.words import plural, round_up

ROWS_PER_BLOCK = 4096


def measure_references(buffer: ResultBuffer) -> Floats:
    """Return the length of the tour that came with each problem.

    It is NaN if none did, or for a path.
    """
    inputs, options = buffer.inputs, buffer.options.common
    lengths, metric = np.full(len(inputs), np.nan), inputs.metric or "euclidean"
    for part in [] if options.open or options.end is not None else inputs.parts:
        own = lengths[part.first : part.first + len(part.items)]
        if isinstance(part.tours, np.ndarray) and isinstance(part.items, np.ndarray):
            for top in range(0, len(own), ROWS_PER_BLOCK):
                rows = slice(top, top + ROWS_PER_BLOCK)
                own[rows] = measure_tours(part.items[rows], metric, part.tours[rows], False)
            continue
        for row, tour in enumerate([] if part.tours is None else part.tours):
            if tour is not None:
                own[row] = inputs.problem(part.first + row).length(tour)
    return lengths


def _spread(values: Floats) -> str:
    return f"mean {values.mean():.8g}, from {values.min():.8g} to {values.max():.8g}"


def collect_bounds(buffer: ResultBuffer) -> tuple[Floats, Array]:
    """Return each problem's lower bound or NaN, and whether its tour is proved optimal."""
    bounds, proved = np.full(len(buffer.seeds), np.nan), np.zeros(len(buffer.seeds), bool)
    for position, certificate in buffer.certificates.items():
        bound = float(certificate.lower_bound)  # an integer above 2**53 may be rounded up
        bounds[position] = bound if bound <= certificate.lower_bound else math.nextafter(bound, 0)
        proved[position] = certificate.proved
    return bounds, proved


def summarize(
    buffer: ResultBuffer, references: Floats, bounds: Floats, proved: Array
) -> dict[str, str]:
    solved, low, high = np.isfinite(buffer.lengths), buffer.sizes.min(), buffer.sizes.max()
    sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    facts = {"Problems": f"{len(solved):,}, of {sizes} cities"}
    if not solved.all():
        not_started = int(np.isnan(buffer.lengths).sum())
        counts = {"with no tour": len(buffer.failures), "not started": not_started}
        others = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        facts["Solved"] = f"{solved.sum():,}{others}"
    if solved.any():
        facts["Length"] = _spread(buffer.lengths[solved])
        if buffer.objectives is not None:
            facts["Objective"] = _spread(buffer.objectives[solved])
    if (compared := solved & (references > 0)).any():
        gaps = 100 * (buffer.lengths[compared] / references[compared] - 1)
        shorter, longer = (gaps < -1e-9).sum(), (gaps > 1e-9).sum()
        facts["Gap"] = (
            f"{gaps.mean():+.4f}% on average, against {plural(len(gaps), 'given tour')}: "
            f"{shorter:,} shorter, {len(gaps) - shorter - longer:,} equal, {longer:,} longer"
        )
    if buffer.request:
        facts |= _bound_facts(buffer, bounds, proved)
    where = f" on {', '.join(sorted(buffer.devices))}" if buffer.devices else ""
    facts["Search"] = f"{buffer.seconds:.2f} s{where}"
    if buffer.stopped_early:
        facts["Stopped"] = f"{plural(buffer.stopped_early, 'run')} cut short"
    return facts | {
        "Seed": f"{buffer.seeds[0]} for the first problem; problem k has {buffer.seeds[0]} + k"
    }


def _bound_facts(buffer: ResultBuffer, bounds: Floats, proved: Array) -> dict[str, str]:
    tours = int(np.isfinite(buffer.lengths).sum())
    took = f"{buffer.proof_seconds:.2f} s"
    facts = {"Proved": f"{proved.sum():,} of {plural(tours, 'tour')} optimal ({took})"}
    bounded = ~proved & (bounds > 0)
    parts = []
    if bounded.any():
        gaps = 100 * (buffer.lengths[bounded] / bounds[bounded] - 1)
        parts.append(
            f"{plural(len(gaps), 'tour')} at most {round_up(gaps.max(), 3)}% above the optimum, "
            f"and at most {round_up(gaps.mean(), 3)}% on average"
        )
    if unbounded := tours - int((proved | bounded).sum()):
        parts.append(f"no bound above 0 for {plural(unbounded, 'tour')}")
    return facts | ({"Unproved": "; ".join(parts)} if parts else {})
