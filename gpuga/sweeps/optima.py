"""Finds each unknown optimum once, for a spec with `prove = true`, and keeps it in the store.

`execution.run_spec` calls `find_optima` before the sweep's runs. They get nothing from it, except
the target that `target_gap` asks for.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from gpuga.bounds.certify import certify, check_size, load
from gpuga.bounds.request import SEARCH_SHARE
from gpuga.clock import Clock
from gpuga.errors import InputError, describe_error
from gpuga.executors.local_executor import LocalExecutor
from gpuga.executors.tasks import Executor, Task, TaskError, WorkerContext
from gpuga.pipeline import run_job
from gpuga.search.decoder import decode_tours
from gpuga.search.monitor import Monitor, Observers
from gpuga.settings.job import Job, settings_for
from gpuga.settings.options import Options
from gpuga.sweeps.contents import OptimumBounds, ProblemKey, problem_key
from gpuga.sweeps.jobs import SweepJob
from gpuga.sweeps.store import Store
from gpuga.words import plural

SEED = 1  # of the search that gives a proof its first tour

logger = logging.getLogger("gpuga")


def unknown_optima(sweep_jobs: Sequence[SweepJob]) -> dict[ProblemKey, SweepJob]:
    """Return one job for each problem to prove. Raise InputError if one is too large."""
    if all(each.configuration.minimised == "objective" for each in sweep_jobs):
        raise InputError("prove finds the shortest tour, so it does not apply to an objective.")
    unknown: dict[ProblemKey, SweepJob] = {}
    for sweep_job in sweep_jobs:
        configuration, encoding = sweep_job.configuration, sweep_job.job.encoding
        if configuration.optimum is None and configuration.minimised == "length":
            check_size(encoding.problem)
            unknown.setdefault(problem_key(configuration.digest, encoding.route), sweep_job)
    return unknown


def find_optima(
    unknown: dict[ProblemKey, SweepJob],
    time_limit: float,
    store: Store,
    get_executor: Callable[[], Executor],
    monitor: Monitor,
    grace_seconds: float,
) -> dict[ProblemKey, OptimumBounds]:
    """Return the stored bounds, after trying the proofs that have not yet had `time_limit`."""
    known = store.bounds()
    missing = [
        key
        for key in unknown
        if key not in known or (not known[key].proved and known[key].time_limit < time_limit)
    ]
    if not missing:
        return known
    problems = plural(len(missing), "problem")
    logger.info("Finding the optimum of %s, in up to %g s each.", problems, time_limit)
    tasks = (_task(key, unknown[key], time_limit) for key in missing)
    with closing(get_executor().run(partial(next, tasks, None), monitor, grace_seconds)) as ended:
        for key, answer in ended:
            if isinstance(answer, OptimumBounds):
                known[key] = answer.combined_with(known.get(key))
                store.add_bounds(key, known[key])
            elif answer:
                instance = unknown[key].configuration.instance
                logger.warning("The optimum of %s was not found: %s", instance, answer)
    return known


def _task(key: ProblemKey, sweep_job: SweepJob, time_limit: float) -> Task:
    encoding = sweep_job.job.encoding  # copied below, so that it does not keep a table of weights
    job = Job(replace(encoding), settings_for(encoding.problem, Options()), None)
    return Task(key, partial(_prove, job, time_limit), job.settings)


def _prove(job: Job, time_limit: float, context: WorkerContext) -> OptimumBounds | TaskError | None:
    """Search with the default settings and then prove. Return None if the sweep is stopped."""
    problem, route, keep_going = (
        job.encoding.problem,
        job.encoding.route,
        context.monitor.keep_going,
    )
    try:
        load()
        observers, executor = (
            Observers(interrupted=lambda: not keep_going()),
            LocalExecutor(context.device),
        )
        searched = run_job(job, [SEED], executor, observers, SEARCH_SHARE * time_limit)
        decoded = decode_tours(job, searched.tours)
        tour, clock = None if decoded.failures else decoded.tours[0].tolist(), Clock()
        seconds = time_limit - searched.seconds
        found = certify(
            problem, route, tour, True, lambda: clock.seconds() < seconds and keep_going()
        )
    except Exception as error:  # as with a failed run, the rest of the sweep continues
        return TaskError(describe_error(error))
    if not found.proved and not keep_going():
        return None
    return OptimumBounds(found.lower_bound, found.length, found.proved, time_limit)
