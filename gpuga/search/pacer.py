"""Run a plan in pieces short enough for Ctrl-C, time limits and a desktop's GPU watchdog."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from time import perf_counter

from gpuga.schemes.scheme import Step
from gpuga.state.plan import Device, KeepGoing, Launch
from gpuga.state.population import Runs

PIECE_SECONDS = 0.04
# Any device gets through this much in about a piece.
GENES_PER_PIECE = 10_000_000
UNSTEADY_CHUNK = 4


class Pacer:
    def __init__(self, device: Device, runs: Runs, genes: int) -> None:
        self._device, self._runs, self._genes = device, runs, genes
        self.running = len(runs.seeds)  # how many of the runs have work to do
        self._slice_sizes: dict[str, int] = {}

    def prepare(self, steps: Sequence[Step]) -> Callable[[int], None]:
        """Return what runs the steps so many times. With no host step, that is one chunk."""
        device, runs = self._device, self._runs
        parts: list[Callable[[], None]] = []
        for are_launches, group in groupby(steps, lambda step: isinstance(step, Launch)):
            members = list(group)
            launches = [step for step in members if isinstance(step, Launch)]
            if are_launches and len(launches) == len(steps):
                return device.prepare(launches, runs, self._genes).run
            if are_launches:
                parts.append(device.prepare(launches, runs, self._genes).run)
            parts += [step for step in members if not isinstance(step, Launch)]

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
        """All launches have the same items. Return how many were done: at least one slice."""
        items, stage = launches[0].items, launches[0].stage
        least = -(-self._device.width // self.running)
        guess = len(items) * GENES_PER_PIECE // (self._genes * self.running)
        done = 0
        while done < len(items) and (done == 0 or keep_going()):
            size = max(least, self._slice_sizes.get(stage, guess))
            part, started = items[done : done + size], perf_counter()
            sliced = [replace(each, items=part) for each in launches]
            genes = self._genes * len(part) // len(items)
            self._device.prepare(sliced, self._runs, genes).run()
            fitting = len(part) * PIECE_SECONDS / (perf_counter() - started)
            self._slice_sizes[stage] = int(min(4 * size, fitting)) // least * least
            done += len(part)
        return done


class Tempo:
    """How many generations the next chunk may have, from the time that the last one took."""

    def __init__(self, genes: int, steady: bool) -> None:
        self.generation_seconds = PIECE_SECONDS * genes / GENES_PER_PIECE
        self._steady = steady

    @property
    def is_slow(self) -> bool:
        return self.generation_seconds > 2 * PIECE_SECONDS

    def chunk(self, seconds_left: float, longest: int) -> int:
        fitting = int(min(PIECE_SECONDS, seconds_left / 2) / self.generation_seconds)
        if not self._steady:
            # EAX's second stage can cost ten times its first.
            fitting = max(min(fitting, UNSTEADY_CHUNK), fitting // UNSTEADY_CHUNK)
        return max(1, min(fitting, longest))

    def learn(self, seconds: float, chunk: int) -> None:
        self.generation_seconds = max(seconds, 1e-9) / chunk
