"""A sweep on a cluster. Instances and checkpoints travel with the tasks, so no disk is shared."""

from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from gpuga.cluster.dispatch import Dispatcher, SchedulerLostError
from gpuga.cluster.terms import Errand, ErrandError, Post, WorkersDiedError
from gpuga.errors import GpugaError
from gpuga.formats.files import atomic_write
from gpuga.state.plan import KeepGoing
from gpuga.sweeps.backlog import Backlog
from gpuga.sweeps.runner import Runner
from gpuga.sweeps.tasks import Outcome, Task

PARTING_SECONDS = 4.0  # for checkpoints to come home; `docker stop` waits for ten


def work_remotely(backlog: Backlog, dispatcher: Dispatcher, keep_going: KeepGoing) -> None:
    def take(workers: int) -> Errand | None:
        if not (task := backlog.take(workers)):
            return None
        encodings, path = backlog.encodings_of(task), task.checkpoint(backlog.checkpoints)
        work = partial(_take_turn, task, path.read_bytes() if path.exists() else None)
        return Errand(task, work, task.settings, encodings, list(encodings))

    try:
        with closing(dispatcher.run(take, keep_going, PARTING_SECONDS)) as answered:
            for task, answer in answered:
                outcome, saved = (
                    answer if isinstance(answer, tuple) else (_lost(task, answer), None)
                )
                if saved:
                    with atomic_write(task.checkpoint(backlog.checkpoints)) as file:
                        file.write(saved)
                backlog.settle(task, outcome)
    except SchedulerLostError as error:
        raise GpugaError(
            f"{error} Finished runs are stored: give the same command again to run the rest."
        ) from None


def _lost(task: Task, error: ErrandError | None) -> Outcome:
    if error is None:
        return Outcome()
    if isinstance(error, WorkersDiedError) and len(task) > 1:
        return Outcome(spoiled=len(task.shares))
    runs = ((share.key, seed) for share in task.shares for seed in share.seeds)
    return Outcome(failures=dict.fromkeys(runs, str(error)))


def _take_turn(task: Task, saved: bytes | None, post: Post) -> tuple[Outcome, bytes | None]:
    """On the worker. Return the outcome, and the checkpoint of a run that is not yet over."""
    runner = post.kept.setdefault(Runner, Runner(post.device))
    with TemporaryDirectory(dir=post.scratch) as folder:
        path = task.checkpoint(Path(folder))
        if saved:
            path.write_bytes(saved)
        outcome = runner.run(task, post.shared, Path(folder), post.keep_going, task.timing.turn)
        if outcome.rows or outcome.failures:
            return outcome, None
        if outcome.unsaved:  # or the run would start the same turn again for ever
            outcome.failures[task.first] = f"on a worker, {outcome.unsaved}"
        return outcome, path.read_bytes() if path.exists() else None
