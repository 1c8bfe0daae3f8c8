"""Test the CPU and every GPU for `gpuga doctor`, and explain why a device does not work."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.gpus import Gpu, count_gpus, find_gpu
from gpuga.devices.sample_functions import check_sample_functions
from gpuga.devices.self_check import check_in_full
from gpuga.errors import CpuOnlyFunctionError, DeviceError, FaultyDeviceError, MissingCompilerError
from gpuga.problem.model import Problem
from gpuga.resources import usable_cores
from gpuga.search.batches import RunBatch
from gpuga.search.decoder import decode_results
from gpuga.search.driver import run_batch
from gpuga.search.monitor import Observers, RunMonitor
from gpuga.search.result import Progress
from gpuga.settings.job import make_job

RING_CITIES = 45
RING_CASES: tuple[dict[str, Any], ...] = (
    {"crossover": "ox", "selection": "enhanced", "survival": "plus", "generations": 2},
    {"population": 10, "generations": 30},
)


@dataclass(frozen=True)
class Finding:
    """The diagnosis of one device. The fields are the keys of `gpuga doctor --json`."""

    device: str
    works: bool
    faulty: bool  # present, but it fails or computes wrong results
    detail: str


def examine() -> list[Finding]:
    """Diagnose the CPU and each GPU. With no GPU, the entry for cuda:0 says what is missing."""
    findings = [cpu := _examine_cpu()]
    for index in range(max(1, count_gpus())):
        try:
            gpu = find_gpu(index)
            if not cpu.works:
                raise DeviceError(f"{gpu.name} cannot be checked until the CPU works.")
            check_in_full(gpu)
            remark = _examine_compiled_functions(gpu)
        except DeviceError as error:
            findings.append(
                Finding(f"cuda:{index}", False, isinstance(error, FaultyDeviceError), str(error))
            )
        else:
            detail = f"{gpu.name}: every kernel agrees with the CPU{remark}"
            findings.append(Finding(f"cuda:{index}", True, False, detail))
    return findings


def _examine_compiled_functions(gpu: Gpu) -> str:
    """Return a remark if the GPU cannot run them. It still works for all other jobs."""
    try:
        check_sample_functions(gpu)
    except (MissingCompilerError, CpuOnlyFunctionError) as error:
        return f", but {error}"
    return ""


def _examine_cpu() -> Finding:
    try:
        fault = _solve_ring()
    except Exception as error:  # any failure is a diagnosis to report
        cause = str(error).strip().partition("\n")[0]
        fault = f"a small solve failed ({type(error).__name__}: {cause})"
    if fault:
        return Finding("cpu", False, True, f"{fault}. Reinstall gpuga and Numba, or report this.")
    return Finding("cpu", True, False, f"{usable_cores()} threads")


def _solve_ring() -> str | None:
    """Solve a problem with a known optimum, and describe what went wrong, if anything.

    The cities lie one unit apart on a ring, in shuffled order, so the optimal length is their
    number.
    """
    positions = np.arange(RING_CITIES) * 7 % RING_CITIES
    apart = abs(positions[:, None] - positions)
    steps = np.minimum(apart, RING_CITIES - apart)
    problem = Problem.from_matrix(steps)

    def is_mismeasured(now: Progress) -> bool:
        tours = now.population()
        return not np.isclose(steps[tours, np.roll(tours, 1, axis=1)].sum() / len(tours), now.mean)

    results = []
    with closing(CpuDevice()) as cpu:
        for case in RING_CASES:
            job = make_job(problem, case)
            monitor = RunMonitor(job, 1, Observers(callback=is_mismeasured))
            results += decode_results(job, run_batch(RunBatch.of(job, [1]), cpu, monitor), [1])
    if any(result.stop_reason == "callback" for result in results):
        return "it gives tours the wrong lengths"
    if min(result.length for result in results) != RING_CITIES:
        return "it misses the shortest tour of a ring"
    return None
