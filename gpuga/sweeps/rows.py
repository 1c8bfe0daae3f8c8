"""Converts the finished runs of a sweep's batch into rows for the store. `Runner` calls it."""

from functools import partial
from itertools import pairwise

import numpy as np

from gpuga.search.batches import BatchResult
from gpuga.search.decoder import decode_histories, decode_tours
from gpuga.settings.job import Job
from gpuga.state.objective import from_keys
from gpuga.state.struct import I64
from gpuga.sweeps.contents import kept_generations, tour_type
from gpuga.sweeps.tasks import BatchOutcome
from gpuga.version import VERSION


def add_rows(
    outcome: BatchOutcome,
    key: str,
    job: Job,
    result: BatchResult,
    runs: I64,
    seeds: I64,
    history_points: int,
) -> None:
    """Add these runs of one configuration to the outcome. `seeds` are those of the whole batch."""
    decoded = decode_tours(job, result.tours[runs])
    units = job.encoding.scaling.units
    kept = partial(kept_generations, points=history_points)
    histories, sizes = decode_histories(result, runs, units, job.settings, decoded.lengths, kept)
    data, ends = histories.tobytes(), (np.cumsum(sizes) * histories.itemsize).tolist()
    objectives = from_keys(result.lengths[runs]).tolist() if job.settings.objective else None
    columns = zip(
        seeds[runs].tolist(),
        decoded.lengths,
        (result.history_sizes[runs] - 1).tolist(),
        result.evaluations[runs].tolist(),
        result.stop_reasons[runs].tolist(),
        decoded.tours.astype(tour_type(job.encoding.problem.cities)),
        pairwise([0, *ends]),
        strict=True,
    )
    for row, (seed, length, generations, evaluations, reason, tour, span) in enumerate(columns):
        if row in decoded.failures:
            outcome.failures[key, seed] = decoded.failures[row]
            continue
        run = (seed, length, generations, evaluations, result.seconds, reason, result.device)
        objective = objectives[row] if objectives else None
        outcome.rows.append((key, *run, VERSION, tour.tobytes(), data[slice(*span)], objective))
