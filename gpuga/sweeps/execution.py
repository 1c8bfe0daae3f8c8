"""`run_spec` runs the part of a sweep that its store does not hold yet.

`gpuga.sweep` and the commands `sweep` and `reproduce` call it.
"""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from gpuga.errors import GpugaError, InputError
from gpuga.executors.config import ExecutorConfig
from gpuga.executors.serialisation import pickle_with_user_code
from gpuga.executors.tasks import ClusterLostError, Executor, Task, TaskError, WorkersDiedError
from gpuga.formats.files import check_writable
from gpuga.search.interrupts import Interrupts
from gpuga.search.monitor import Monitor
from gpuga.sweeps.backlog import Backlog
from gpuga.sweeps.batch_size import DurationLimits
from gpuga.sweeps.forecast import SweepProgress
from gpuga.sweeps.jobs import Planner, SweepJob
from gpuga.sweeps.optima import find_optima, unknown_optima
from gpuga.sweeps.released_runs import check_released_runs
from gpuga.sweeps.results import CSV_NAME, PAGE_NAME, SweepResult, write_csv
from gpuga.sweeps.runner import run_locally, run_remotely
from gpuga.sweeps.spec import Spec
from gpuga.sweeps.store import Store, keeps_former_defaults, open_store
from gpuga.sweeps.tasks import BatchOutcome, BatchRequest
from gpuga.version import VERSION
from gpuga.words import plural

CHECKPOINTS_NAME = "checkpoints"
# The time that workers get to return their checkpoints after a signal. `docker stop` allows ten.
GRACE_SECONDS = 4.0

OnSweepProgress = Callable[[SweepProgress], object]

logger = logging.getLogger("gpuga")


def run_spec(
    spec: Spec,
    out: Path,
    config: ExecutorConfig,
    progress: OnSweepProgress | None = None,
    limits: DurationLimits | None = None,
) -> SweepResult:
    """Fill the store and write the CSV. A signal is delivered only after everything is saved."""
    planner = Planner(spec, keeps_former_defaults(out))
    plan, sweep_jobs = planner.plan()
    if config.is_cluster:
        _check_functions_can_be_sent(sweep_jobs)
    unknown = unknown_optima(sweep_jobs) if spec.proof_time_limit else {}
    with open_store(out, write=True) as store, Interrupts() as interrupts, ExitStack() as opened:
        checkpoints, monitor = _prepare_folder(out), Monitor(interrupts)
        get_executor = cache(lambda: opened.enter_context(config.open()))  # only if there is work
        if seconds := spec.proof_time_limit:
            bounds = find_optima(unknown, seconds, store, get_executor, monitor, GRACE_SECONDS)
            if not interrupts():
                plan, sweep_jobs = planner.plan(bounds)
        if interrupts():  # the store keeps its earlier spec, if it has one
            finished = sum(map(store.count, store.plan.configurations))
            result = SweepResult(out, store.plan.runs, finished, 0, [])
        else:
            earlier_points = store.plan.history_points
            sweep_jobs = _with_old_keys(sweep_jobs, store)
            store.adopt(replace(plan, configurations=[each.configuration for each in sweep_jobs]))
            check_released_runs(sweep_jobs, store)
            backlog = Backlog(sweep_jobs, store, checkpoints, limits or DurationLimits(), progress)
            _announce(store, backlog.left, earlier_points)
            result = _fill_store(store, backlog, out, get_executor, monitor)
    if interrupts():
        logger.warning(
            "Stopped with %s of %s stored in %s. The same command runs the rest.",
            f"{result.finished:,}",
            plural(plan.runs, "run"),
            out,
        )
        interrupts.reraise(result)
        raise KeyboardInterrupt  # a signal handler returned, but the sweep is unfinished
    return result


def _fill_store(
    store: Store,
    backlog: Backlog,
    out: Path,
    get_executor: Callable[[], Executor],
    monitor: Monitor,
) -> SweepResult:
    missing, total = backlog.left, store.plan.runs
    try:
        if missing:
            backlog.show_progress()
            _run_backlog(backlog, get_executor(), monitor)
    finally:
        if not store.has_lost_lock:  # otherwise the folder belongs to another sweep
            with suppress(OSError):
                backlog.checkpoints.rmdir()  # only if it is empty
            write_csv(store, out)
    undone = backlog.left + backlog.failed
    return SweepResult(out, total, total - undone, missing - undone, store.failures())


def _check_functions_can_be_sent(sweep_jobs: list[SweepJob]) -> None:
    checked = set()
    for sweep_job in sweep_jobs:
        settings = sweep_job.job.settings
        names = tuple(map(str, settings.user_operators.values()))
        if names and names not in checked:
            checked.add(names)
            pickle_with_user_code(settings, settings)


def _with_old_keys(sweep_jobs: list[SweepJob], store: Store) -> list[SweepJob]:
    """Match configurations to the runs that gpuga 0.1.0 stored, so that those are not repeated.

    That version never used cells, and computed another key for a user's selection function.
    """
    inherited, asked = store.inherited(), {sweep_job.configuration.key for sweep_job in sweep_jobs}

    def as_inherited(sweep_job: SweepJob) -> SweepJob | None:
        key = sweep_job.former_key or sweep_job.configuration.key
        if key in inherited and (
            not sweep_job.former_key or store.claim(key, sweep_job.configuration.key)
        ):
            return replace(sweep_job, configuration=replace(sweep_job.configuration, key=key))
        return None

    kept = []
    for sweep_job in sweep_jobs:
        whole = sweep_job.unsplit
        former = as_inherited(whole) if whole and whole.configuration.key not in asked else None
        kept.append(former or as_inherited(sweep_job) or sweep_job)
    return kept


def _prepare_folder(out: Path) -> Path:
    for name in (CSV_NAME, PAGE_NAME):
        check_writable(out / name)
    checkpoints = out / CHECKPOINTS_NAME
    try:
        checkpoints.mkdir(exist_ok=True)
        for unfinished in checkpoints.glob(".*.tmp"):  # left by a kill during a save
            unfinished.unlink()
    except OSError as error:
        raise InputError(f"cannot use the folder {checkpoints}: {error.strerror}.") from None
    return checkpoints


def _announce(store: Store, missing: int, earlier_points: int) -> None:
    plan = store.plan
    stored = plan.runs - missing
    logger.info(
        "%s: %s of %s. %s",
        plural(plan.runs, "run"),
        plural(len(plan.configurations), "configuration"),
        plural(len(plan.seeds), "seed"),
        f"{stored:,} already stored, {missing:,} to run." if stored else "None is stored yet.",
    )
    if others := store.count_all() - stored:
        logger.warning(
            "The store has %s of other instances, settings or seeds. They are kept, but left "
            "out of the results.",
            plural(others, "run"),
        )
    if stored and earlier_points < plan.history_points:
        logger.warning(
            "history_points applies only to new runs. The stored runs keep up to %s points; to "
            "get more, run the sweep in another folder.",
            f"{earlier_points:,}",
        )
    if older := [version for version in store.distinct("version") if version != VERSION]:
        logger.warning(
            "Some stored runs are from gpuga %s, and only that version replays them from their "
            "seeds. Each row gives its version.",
            ", ".join(older),
        )


def _run_backlog(backlog: Backlog, executor: Executor, monitor: Monitor) -> None:
    def next_task() -> Task | None:
        if not (request := backlog.take(executor.workers)):
            return None
        if executor.local_device:
            run = partial(run_locally, request, backlog.checkpoints, backlog.show_batch_progress)
        else:
            path = request.checkpoint_path(backlog.checkpoints)
            run = partial(run_remotely, request, path.read_bytes() if path.exists() else None)
        encodings = backlog.encodings_of(request)
        return Task(request, run, request.settings, encodings, shared_key=list(encodings))

    try:
        with closing(executor.run(next_task, monitor, GRACE_SECONDS)) as finished:
            for request, answer in finished:
                backlog.complete(request, _outcome_of(request, answer))
    except ClusterLostError as error:
        raise GpugaError(
            f"{error} Finished runs are stored: give the same command again to run the rest."
        ) from None


def _outcome_of(request: BatchRequest, answer: BatchOutcome | TaskError | None) -> BatchOutcome:
    if not isinstance(answer, TaskError):
        return answer or BatchOutcome()
    if isinstance(answer, WorkersDiedError) and len(request) > 1:
        return BatchOutcome(failed_parts=len(request.parts))
    runs = ((part.key, seed) for part in request.parts for seed in part.seeds)
    return BatchOutcome(failures=dict.fromkeys(runs, str(answer)))
