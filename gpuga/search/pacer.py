"""Run a plan in pieces short enough for Ctrl-C, time limits and a desktop's GPU watchdog."""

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
# Any device gets through this much in about a piece.
COST_PER_PIECE = 10_000_000
UNSTEADY_CHUNK = 4


class Pacer:
    def __init__(self, device: Device, runs: Runs, cost: int) -> None:
        self._device, self._runs, self._cost = device, runs, cost
        self.running = len(runs.seeds)  # how many of the runs have work to do
        self._slice_sizes: dict[str, int] = {}

    def prepare(self, steps: Sequence[Step]) -> Callable[[int], None]:
        """Return what runs the steps so many times. If none needs the host, that is one chunk."""
        if all(map(_is_unaided, steps)):
            return self._device.prepare(cast(list[Launch], steps), self._runs, self._cost).run
        parts = self._parts(steps, self._cost, lambda: True)

        def run(times: int) -> None:
            for part in parts * times:
                part()

        return run

    def run_with_care(self, steps: Sequence[Step], keep_going: KeepGoing) -> bool:
        """Run the steps once. Return False if they were given up, before any member changed."""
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
        """All launches have the same items. Return how many were done: one at least."""
        items, kernel = launches[0].items, launches[0].kernel
        least = -(-self._device.width // self.running)
        guess = len(items) * COST_PER_PIECE // (self._cost * self.running)
        done = 0
        while done < len(items) and (done == 0 or keep_going()):
            size = max(least, self._slice_sizes.get(kernel, guess))
            part, started = items[done : done + size], perf_counter()
            sliced = [replace(each, items=part) for each in launches]
            cost = self._cost * len(part) // len(items)
            finished = [run() is not False for run in self._parts(sliced, cost, keep_going)]
            if not all(finished):
                # Its tours are valid and measured, and will do if there are no others.
                return done or min(len(part), len(items) - 1)
            fitting = len(part) * TIME_SLICE_SECONDS / (perf_counter() - started)
            self._slice_sizes[kernel] = int(min(4 * size, fitting)) // least * least
            done += len(part)
        return done

    def _parts(
        self, steps: Sequence[Step], cost: int, keep_going: KeepGoing
    ) -> list[Callable[[], bool | None]]:
        """Each as much as the device can do by itself. One that is given up returns False."""
        parts: list[Callable[[], bool | None]] = []
        prepare = partial(self._device.prepare, runs=self._runs, cost=cost)
        for unaided, group in groupby(steps, _is_unaided):
            if unaided:
                parts.append(prepare(cast(list[Launch], list(group))).run)
                continue
            parts += [
                partial(self._take_turns, prepare([step]), step.pause_flags, keep_going)
                if isinstance(step, Launch)
                else step
                for step in group
            ]
        return parts

    def _take_turns(self, program: Program, pause_flags: Any, keep_going: KeepGoing) -> bool:
        flags = np.zeros(2, np.uint32)
        while not flags[RESUMING] or keep_going():
            self._device.store(pause_flags, flags)
            program.run()
            if not self._device.download(pause_flags)[PAUSED]:
                return True
            flags[RESUMING] = 1
        return False


def _is_unaided(step: Step) -> bool:
    return isinstance(step, Launch) and step.pause_flags is None


class Tempo:
    """How many generations the next chunk may have, from the time that the last one took."""

    def __init__(self, cost: int, steady: bool) -> None:
        self.generation_seconds = TIME_SLICE_SECONDS * cost / COST_PER_PIECE
        self._steady = steady
        self._opening_seconds, self._is_opening = self.generation_seconds, True

    def start_over(self) -> None:
        """For a new population: a converged one's generations cost next to nothing."""
        self.generation_seconds = max(self.generation_seconds, self._opening_seconds)
        self._is_opening = True

    @property
    def is_slow(self) -> bool:
        return self.generation_seconds > 2 * TIME_SLICE_SECONDS

    def chunk(self, seconds_left: float, longest: int) -> int:
        fitting = int(min(TIME_SLICE_SECONDS, seconds_left / 2) / self.generation_seconds)
        if not self._steady:
            # EAX's second kernel can cost ten times its first.
            fitting = max(min(fitting, UNSTEADY_CHUNK), fitting // UNSTEADY_CHUNK)
        return max(1, min(fitting, longest))

    def learn(self, seconds: float, chunk: int) -> None:
        self.generation_seconds = max(seconds, 1e-9) / chunk
        if self._is_opening:
            self._opening_seconds, self._is_opening = self.generation_seconds, False
