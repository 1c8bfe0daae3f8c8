"""Run what a spec asks for and the store does not yet hold."""

import logging
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from gpuga.cluster.packing import pack
from gpuga.cluster.venue import Venue
from gpuga.devices.choose import open_device
from gpuga.errors import InputError
from gpuga.formats.files import check_writable
from gpuga.search.interrupts import Interrupts
from gpuga.state.plan import KeepGoing
from gpuga.sweeps.backlog import Backlog
from gpuga.sweeps.batch_size import Timing
from gpuga.sweeps.forecast import SweepProgress
from gpuga.sweeps.jobs import SweepJob, make_plan
from gpuga.sweeps.results import CSV_NAME, PAGE_NAME, SweepResult, write_csv
from gpuga.sweeps.runner import Runner
from gpuga.sweeps.spec import Spec
from gpuga.sweeps.store import Store, open_store
from gpuga.version import VERSION
from gpuga.words import plural

CHECKPOINTS_NAME = "checkpoints"

Watcher = Callable[[SweepProgress], object]

logger = logging.getLogger("gpuga")


def run_spec(
    spec: Spec,
    out: Path,
    venue: Venue,
    progress: Watcher | None = None,
    timing: Timing | None = None,
) -> SweepResult:
    """Fill the store and write the CSV. A signal takes its usual course once all is saved."""
    plan, sweep_jobs = make_plan(spec)
    if venue.is_cluster:
        _check_functions_travel(sweep_jobs)
    with open_store(out, write=True) as store, Interrupts() as interrupts:
        checkpoints = _prepare_folder(out)
        sweep_jobs = _with_former_cells(sweep_jobs, store)
        store.adopt(
            replace(plan, configurations=[sweep_job.configuration for sweep_job in sweep_jobs])
        )
        backlog = Backlog(sweep_jobs, store, checkpoints, timing or Timing(), progress)
        missing = backlog.left
        _announce(store, missing)
        try:
            if missing:
                backlog.show()
                _work(backlog, venue, lambda: not interrupts())
        finally:
            with suppress(OSError):
                checkpoints.rmdir()  # only if it is empty
            write_csv(store, out)
        undone = backlog.left + backlog.failed
        result = SweepResult(out, plan.runs, plan.runs - undone, missing - undone, store.failures())
    if interrupts():
        logger.warning(
            "Stopped with %s of %s stored in %s. The same command runs the rest.",
            f"{result.finished:,}",
            plural(result.total, "run"),
            out,
        )
        interrupts.take_course(result)
        raise KeyboardInterrupt  # a handler let the program live, but the sweep is not whole
    return result


def _check_functions_travel(sweep_jobs: list[SweepJob]) -> None:
    checked = set()
    for sweep_job in sweep_jobs:
        settings = sweep_job.job.settings
        names = tuple(choice.name for choice in settings.own_choices.values())
        if names and names not in checked:
            checked.add(names)
            pack(settings, settings)


def _with_former_cells(sweep_jobs: list[SweepJob], store: Store) -> list[SweepJob]:
    """Keep the runs of gpuga 0.1.0, which split nothing and gave a selector's cell another key."""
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
        for torn in checkpoints.glob(".*.tmp"):  # left by a kill during a save
            torn.unlink()
    except OSError as error:
        raise InputError(f"cannot use the folder {checkpoints}: {error.strerror}.") from None
    return checkpoints


def _announce(store: Store, missing: int) -> None:
    plan = store.plan
    stored = plan.runs - missing
    logger.info(
        "%s: %s of %s. %s",
        plural(plan.runs, "run"),
        plural(len(plan.configurations), "cell"),
        plural(len(plan.seeds), "seed"),
        f"{stored:,} already stored, {missing:,} to run." if stored else "None is stored yet.",
    )
    if others := store.count_all() - stored:
        logger.warning(
            "The store has %s of other instances, settings or seeds. They are kept, but left "
            "out of the results.",
            plural(others, "run"),
        )
    if older := [version for version in store.distinct("version") if version != VERSION]:
        logger.warning(
            "Some stored runs are from gpuga %s, and only that version replays them from their "
            "seeds. Each row gives its version.",
            ", ".join(older),
        )


def _work(backlog: Backlog, venue: Venue, keep_going: KeepGoing) -> None:
    if not venue.is_cluster:
        with closing(open_device(venue.device, venue.threads)) as device:
            runner = Runner(device, backlog.tick)
            while keep_going() and (task := backlog.take()):
                encodings = backlog.encodings_of(task)
                backlog.settle(task, runner.run(task, encodings, backlog.checkpoints, keep_going))
        return
    from gpuga.cluster.connection import open_cluster
    from gpuga.sweeps.remote import work_remotely

    with open_cluster(venue, open_device) as dispatcher:
        work_remotely(backlog, dispatcher, keep_going)
