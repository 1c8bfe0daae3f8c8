"""Splits the engine's work into time slices of about 40 ms.

The host regains control after each slice. That keeps Ctrl-C and time limits prompt, and stays
clear of the watchdog that a desktop applies to long GPU kernels. `ChunkSizer` chooses how many
generations make a slice, and `Pacer` splits a generation that is longer than one.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from time import perf_counter
from typing import Any, cast

import numpy as np

from gpuga.schemes.scheme import Step
from gpuga.state.plan import PAUSED, RESUMING, Device, KeepGoing, Launch, Program
from gpuga.state.population import Runs

TIME_SLICE_SECONDS = 0.04
# Any device does this many cost units in about one time slice. Measured times soon replace it.
COST_PER_TIME_SLICE = 10_000_000
COST_PER_SECOND = 10**9  # on a typical CPU core
GPU_SPEEDUP = 16  # over one core, assumed for a compiled function until a chunk has been timed
# When the cost of a generation can jump, chunks are made this many times shorter in the last
# CAUTIOUS_SECONDS before a deadline.
VARIABLE_COST_MARGIN, CAUTIOUS_SECONDS = 4, 2.0


class Pacer:
    """Runs the steps of a plan for some runs. `cost` is the plan's cost for one run."""

    def __init__(self, device: Device, runs: Runs, cost: int) -> None:
        self._device, self._runs, self._cost = device, runs, cost
        self.active_runs = len(runs.seeds)
        self._slice_sizes: dict[str, int] = {}  # by kernel: the items that fit in a time slice

    def prepare(self, steps: Sequence[Step]) -> Callable[[int], None]:
        """Return a function that runs the steps a given number of times, without interruption."""
        if all(map(_needs_no_host, steps)):
            return self._device.prepare(cast(list[Launch], steps), self._runs, self._cost).run
        parts = self._parts(steps, self._cost, lambda: True)

        def run(times: int) -> None:
            for part in parts * times:
                part()

        return run

    def correct_cost(self, seconds: float, passes: int) -> bool:
        """Raise the plan's cost if it took far longer than estimated, and return whether it did.

        The CPU chooses its number of threads by the cost, which a GPU ignores.
        """
        measured = int(seconds * COST_PER_SECOND / passes / self.active_runs)
        is_reliable = self._device.name == "cpu" and seconds > TIME_SLICE_SECONDS / 4
        if is_low := is_reliable and measured > 2 * self._cost:
            self._cost = measured
        return is_low

    def run_interruptibly(self, steps: Sequence[Step], keep_going: KeepGoing) -> bool:
        """Run the steps once. Return False if they were abandoned, with the population intact."""
        for divisible, group in groupby(steps, lambda step: getattr(step, "divisible", False)):
            if not divisible:
                self.prepare(list(group))(1)
                continue
            for step in group:
                assert isinstance(step, Launch)
                if self.run_in_slices([step], keep_going) < len(step.items):
                    return False
        return True

    def run_in_slices(self, launches: Sequence[Launch], keep_going: KeepGoing) -> int:
        """Run launches over the same items, a slice of the items at a time.

        Return the number of items that were done, which is at least one.
        """
        items, kernel = launches[0].items, launches[0].kernel
        smallest = -(-self._device.width // self.active_runs)  # enough to occupy the device
        guess = len(items) * COST_PER_TIME_SLICE // (self._cost * self.active_runs)
        # A user's function may take any time: start with a small slice, and use every thread.
        is_unknown = any(each.link for each in launches)
        done, guess = 0, 0 if is_unknown else guess
        while done < len(items) and (done == 0 or keep_going()):
            size = max(smallest, self._slice_sizes.get(kernel, guess))
            part, started = items[done : done + size], perf_counter()
            sliced = [replace(each, items=part) for each in launches]
            cost = max(self._cost * len(part) // len(items), COST_PER_TIME_SLICE * is_unknown)
            finished = [run() is not False for run in self._parts(sliced, cost, keep_going)]
            if not all(finished):
                # Tours whose local search was abandoned are still valid and measured. They are
                # used if there are no others.
                return done or min(len(part), len(items) - 1)
            fitting = len(part) * TIME_SLICE_SECONDS / (perf_counter() - started)
            # Keep a size that is about right, since the CPU reuses the programs of equal slices.
            size = size if 0.7 < fitting / size < 1.5 else int(min(4 * size, fitting))
            self._slice_sizes[kernel] = size // smallest * smallest
            done += len(part)
        return done

    def _parts(
        self, steps: Sequence[Step], cost: int, keep_going: KeepGoing
    ) -> list[Callable[[], bool | None]]:
        """Split the steps wherever the host must act. A part returns False if it is abandoned."""
        parts: list[Callable[[], bool | None]] = []
        prepare = partial(self._device.prepare, runs=self._runs, cost=cost)
        for needs_no_host, group in groupby(steps, _needs_no_host):
            if needs_no_host:
                parts.append(prepare(cast(list[Launch], list(group))).run)
                continue
            parts += [
                partial(self._relaunch_until_done, prepare([step]), step.pause_flags, keep_going)
                if isinstance(step, Launch)
                else step
                for step in group
            ]
        return parts

    def _relaunch_until_done(
        self, program: Program, pause_flags: Any, keep_going: KeepGoing
    ) -> bool:
        """Run a kernel that pauses after each work quantum. Return False if it is abandoned."""
        flags = np.zeros(2, np.uint32)
        while not flags[RESUMING] or keep_going():
            self._device.store(pause_flags, flags)
            program.run()
            if not self._device.download(pause_flags)[PAUSED]:
                return True
            flags[RESUMING] = 1
        return False


def _needs_no_host(step: Step) -> bool:
    return isinstance(step, Launch) and step.pause_flags is None


def cost_of_calls(device: Device, calls: int) -> int:
    """Estimate the cost of calling a job's compiled functions, for the size of the first chunk.

    A GPU's check has timed them on the CPU. Otherwise the cost makes the first generation count as
    slow, so that it runs in slices.
    """
    if device.call_seconds is None:
        return 3 * COST_PER_TIME_SLICE
    return int(device.call_seconds * calls * COST_PER_SECOND / GPU_SPEEDUP)


class ChunkSizer:
    """Chooses the number of generations in the next chunk, from the time of the previous one."""

    def __init__(self, cost: int, has_steady_cost: bool) -> None:
        self._generation_seconds = TIME_SLICE_SECONDS * cost / COST_PER_TIME_SLICE
        self._has_steady_cost = has_steady_cost
        self._first_generation_seconds, self._is_first_chunk = self._generation_seconds, True

    def restart(self) -> None:
        """Expect a new population, whose generations cost far more than a converged one's."""
        self._generation_seconds = max(self._generation_seconds, self._first_generation_seconds)
        self._is_first_chunk = True

    @property
    def is_slow(self) -> bool:
        """Whether a single generation is too long to run without interruption."""
        return self._generation_seconds > 2 * TIME_SLICE_SECONDS

    def next_size(self, seconds_left: float, limit: int) -> int:
        fitting = int(min(TIME_SLICE_SECONDS, seconds_left / 2) / self._generation_seconds)
        if not self._has_steady_cost and seconds_left < CAUTIOUS_SECONDS:
            # A generation of EAX's second phase can cost ten times one of its first.
            fitting = max(min(fitting, VARIABLE_COST_MARGIN), fitting // VARIABLE_COST_MARGIN)
        return max(1, min(fitting, limit))

    def record(self, seconds: float, generations: int) -> None:
        self._generation_seconds = max(seconds, 1e-9) / generations
        if self._is_first_chunk:
            self._first_generation_seconds, self._is_first_chunk = self._generation_seconds, False
