"""The throughput, stages and optima sections on a GPU, timed with CUDA events."""

from contextlib import closing
from functools import partial

import gpuga
from bench import engines, runs, stages, throughput
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu
from gpuga.devices.self_check import check_in_full
from gpuga.executors.local_executor import LocalExecutor
from gpuga.pipeline import solve_job
from gpuga.settings.job import make_job


def measure(scale: Scale) -> Figures:
    try:
        gpu = find_gpu(0)
        if "emulated" in gpu.name.lower():
            return {"skipped": "the GPU is emulated, so its times would be the CPU's."}
    except gpuga.DeviceError as error:
        return {"skipped": str(error)}
    check_in_full(gpu)  # a faulty GPU fails the section instead of skipping it
    with closing(CudaDevice(gpu)) as device:
        return measure_on(device, scale)


def measure_on(device: CudaDevice, scale: Scale) -> Figures:
    """Each time covers everything between two CUDA events, including the host's launch overhead."""
    engines.compile_default_solve(device.name)
    return {
        "gpu": vars(device.gpu) | {"cupy": device.cupy.__version__},
        "rates": throughput.compare([device], scale),
        "stages": stages.measure_on([device], scale),
        "optima": [_default_runs(gpuga.read(name), device, scale) for name in scale.symmetric],
    }


def _default_runs(problem: gpuga.Problem, device: CudaDevice, scale: Scale) -> Figures:
    job, records = make_job(problem, {}), []
    # A seed gives the same tour as on the CPU, so only the time is new, and a few seeds suffice.
    for seed in range(1, scale.few_seeds + 1):
        (result,), seconds = timed(partial(solve_job, job, [seed], LocalExecutor(device)), device)
        records.append(runs.score_tour(problem, result.tour, seconds) | runs.run_details(result))
    return {"instance": problem.name, "cities": problem.cities} | runs.summarise(records)
