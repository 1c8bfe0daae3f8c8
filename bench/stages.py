"""How a generation's time divides among its kernels, and how it grows with size."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial

import gpuga
from bench import engines, growth, launches, selections
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.executors.local_executor import LocalExecutor
from gpuga.pipeline import solve_job
from gpuga.settings.job import make_job
from gpuga.state.plan import Device


def measure(scale: Scale) -> Figures:
    with ExitStack() as stack:
        counts = engines.thread_counts()[:2]
        return measure_on([stack.enter_context(closing(CpuDevice(n))) for n in counts], scale)


def measure_on(devices: Sequence[Device], scale: Scale) -> Figures:
    """Generations and selections are timed on every device, and growth on the last."""
    problems = [gpuga.read(name) for name in scale.classic_instances]
    problem, eax_problem = problems[-1], gpuga.read(scale.eax_instance)
    first, last = devices[0], devices[-1]
    return {
        "settings": engines.CLASSIC
        | _threads(last)
        | {
            "population": scale.population,
            "selection_instance": problem.name,
            "selection_population": scale.selection_population,
            "eax_instance": eax_problem.name,
            "settling_generations": scale.warm_up_generations,
        },
        "generation": [
            _threads(device) | launches.classic(each, device, scale)
            for each in problems
            for device in devices
        ],
        # EAX's launches are timed one at a time on one thread: waking a second thread for each
        # would cost more than the small kernels do.
        "eax_launches": [_threads(first) | row for row in launches.eax(eax_problem, first)],
        "selection_shares": [
            _threads(device) | row
            for device in devices
            for row in selections.shares(problem, device, scale)
        ],
        "ten_times_the_population": selections.by_population(problem, last, scale),
        "steady_state": selections.steady_state(problem, last, scale),
        "growth": growth.measure(last, scale),
        "entropy_batch": [_entropy_batch(each, last, scale) for each in problems],
    }


def _threads(device: Device) -> Figures:
    return {"threads": device.width} if isinstance(device, CpuDevice) else {}


def _entropy_batch(problem: gpuga.Problem, device: Device, scale: Scale) -> Figures:
    solve_job(
        make_job(problem, {"preset": "entropy", "generations": 1}), [1], LocalExecutor(device)
    )  # compiles
    job = make_job(problem, {"preset": "entropy", "generations": scale.batched_steps})
    seeds = range(1, scale.batched_runs + 1)
    results, seconds = timed(partial(solve_job, job, seeds, LocalExecutor(device)), device)
    steps = results[0].generations
    return {"instance": problem.name, "runs": len(results), "steps": steps, "seconds": seconds}
