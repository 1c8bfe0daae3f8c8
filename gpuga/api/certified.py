"""A single solve that is followed by a lower bound or a proof. `solve` imports it on demand."""

import math
from dataclasses import replace

from gpuga.bounds.certify import certify
from gpuga.bounds.request import SEARCH_SHARE, Request
from gpuga.clock import Clock
from gpuga.errors import GpugaError
from gpuga.executors.tasks import Executor
from gpuga.pipeline import run_job
from gpuga.search.decoder import decode_tours, make_result
from gpuga.search.monitor import Observers
from gpuga.search.result import Result
from gpuga.settings.job import Job
from gpuga.settings.operators import EAX


def solve_and_certify(
    job: Job, seed: int, executor: Executor, observers: Observers, request: Request
) -> Result:
    """Search, and then bound or prove. A proof may also find a tour where the search found none."""
    limit, settings = request.time_limit, job.settings
    if limit and settings.scheme == EAX and not settings.split:
        # Under its own time limit, EAX would restart with the time that the proof could use.
        job = replace(job, settings=replace(settings, time_limit=None))
    batch = run_job(job, [seed], executor, observers, SEARCH_SHARE * (limit or math.inf))
    decoded = decode_tours(job, batch.tours)
    failure = decoded.failures.get(0)
    if failure and not request.prove:
        raise GpugaError(failure)

    # A resumed search may already have used more than its share.
    seconds = limit - min(batch.seconds, limit) if limit else request.default_seconds
    clock = Clock()

    def keep_going() -> bool:
        if observers.on_proof_progress:
            observers.on_proof_progress(clock.seconds(), seconds if request.prove else None)
        return clock.seconds() < seconds and not observers.interrupted()

    tour = None if failure else decoded.tours[0].tolist()
    found = certify(job.encoding.problem, job.encoding.route, tour, request.prove, keep_going)
    if found.tour is None or found.length is None:
        raise GpugaError(failure)
    # The history is the search's, so it ends at the search's own length if there is one.
    length = found.length if failure else decoded.lengths[0]
    result = make_result(job, batch, 0, seed, found.tour, length)
    if limit:
        result.settings["time_limit"] = limit
    return request.add_to(result, found)
