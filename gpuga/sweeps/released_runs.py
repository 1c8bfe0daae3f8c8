"""Checks that the runs which gpuga 0.1.0 or 0.2.0 stored for a user's function can be trusted.

Those versions let the runs of a batch share a function's hidden state, and stored the wrong results
without a warning. `execution.run_spec` calls this before it counts any stored run as done.
"""

from contextlib import closing
from dataclasses import replace

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.errors import GpugaError, HiddenStateError
from gpuga.executors.local_executor import LocalExecutor
from gpuga.pipeline import run_job
from gpuga.sweeps.jobs import SweepJob
from gpuga.sweeps.store import Store

UNGUARDED_VERSIONS = ("0.1.0", "0.2.0")
TRIAL_SECONDS = 2.0


def check_released_runs(sweep_jobs: list[SweepJob], store: Store) -> None:
    """Repeat one such run for each set of functions, and raise if they have hidden state."""
    if not {*UNGUARDED_VERSIONS} & {*store.distinct("version")}:
        return
    checked: set[tuple[str, ...]] = {()}
    for sweep_job in sweep_jobs:
        functions = tuple(map(str, sweep_job.job.settings.user_operators.values()))
        if functions in checked:
            continue
        for run in store.facts(sweep_job.configuration):
            if run["version"] in UNGUARDED_VERSIONS:
                checked.add(functions)
                _repeat(sweep_job, run["seed"], run["version"])
                break


def _repeat(sweep_job: SweepJob, seed: int, version: str) -> None:
    job = replace(sweep_job.job, encoding=replace(sweep_job.job.encoding))  # frees the table after
    with closing(CpuDevice(1)) as device:
        try:
            run_job(job, [seed], LocalExecutor(device), max_seconds=TRIAL_SECONDS)
        except HiddenStateError as error:
            raise HiddenStateError(
                f"{error} The runs that gpuga {version} stored for it may be wrong for this "
                "reason. They will be repeated once the function has been changed."
            ) from None
        except GpugaError:
            return  # any other fault is reported by the runs that are still to do
