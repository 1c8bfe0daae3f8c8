"""Timing for all sections. Samples are interleaved, so that background load affects all alike."""

from collections.abc import Callable, Mapping
from functools import partial
from statistics import median
from time import perf_counter, process_time
from typing import Any, TypeVar

from bench.scale import Scale
from gpuga.cuda.device import CudaDevice
from gpuga.state.plan import Device

Key = TypeVar("Key")
Value = TypeVar("Value")
Figures = dict[str, Any]
Repeatable = Callable[[int], object]  # repeats its work the given number of times


def timed(work: Callable[[], Value], device: Device | None = None) -> tuple[Value, float]:
    """Return the work's result and its seconds, measured with CUDA events on a GPU."""
    if not isinstance(device, CudaDevice):
        started = perf_counter()
        answer = work()
        return answer, perf_counter() - started
    cuda = device.cupy.cuda
    with device.current():
        start, end = cuda.Event(), cuda.Event()
        start.record(device.stream)
        answer = work()
        end.record(device.stream)
        end.synchronize()
        return answer, cuda.get_elapsed_time(start, end) / 1000


def cpu_timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """Return the work's result and the CPU seconds that this process spent on it."""
    started = process_time()
    answer = work()
    return answer, process_time() - started


def median_seconds(
    workloads: Mapping[Key, Repeatable], device: Device, scale: Scale
) -> dict[Key, float]:
    """The median time of one repetition of each workload."""
    counts = {
        key: _repeats_per_sample(work, scale.sample_seconds) for key, work in workloads.items()
    }
    samples: dict[Key, list[float]] = {key: [] for key in workloads}
    for _ in range(scale.repeats):
        for key, work in workloads.items():
            samples[key].append(timed(partial(work, counts[key]), device)[1] / counts[key])
    return {key: median(each) for key, each in samples.items()}


def _repeats_per_sample(work: Repeatable, sample_seconds: float) -> int:
    """The number of repetitions that last `sample_seconds`, which hides the call overhead."""
    times = 1
    while (seconds := timed(partial(work, times))[1]) < sample_seconds / 4:
        times *= 4
    return max(1, round(times * sample_seconds / seconds))
