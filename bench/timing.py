"""Stopwatches, and medians of samples that take turns so that a busy spell hits all alike."""

from collections.abc import Callable, Mapping
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any, TypeVar

from bench.scale import Scale
from gpuga.cuda.device import CudaDevice
from gpuga.state.plan import Device

Key = TypeVar("Key")
Value = TypeVar("Value")
Figures = dict[str, Any]
Repeatable = Callable[[int], object]  # does its work so many times


def timed(work: Callable[[], Value], device: Device | None = None) -> tuple[Value, float]:
    """The work's answer and its seconds: between two events on a GPU's stream, else on a clock."""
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


def median_seconds(
    works: Mapping[Key, Repeatable], device: Device, scale: Scale
) -> dict[Key, float]:
    """The seconds that each work takes once."""
    counts = {key: _fill_sample(work, scale.sample_seconds) for key, work in works.items()}
    samples: dict[Key, list[float]] = {key: [] for key in works}
    for _ in range(scale.repeats):
        for key, work in works.items():
            samples[key].append(timed(partial(work, counts[key]), device)[1] / counts[key])
    return {key: median(each) for key, each in samples.items()}


def _fill_sample(work: Repeatable, sample_seconds: float) -> int:
    """How many times fill a sample, so that the cost of the call is lost in it."""
    times = 1
    while (seconds := timed(partial(work, times))[1]) < sample_seconds / 4:
        times *= 4
    return max(1, round(times * sample_seconds / seconds))
