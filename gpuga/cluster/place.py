"""Where loads of runs are made: on one device here, or on the workers of a cluster."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from gpuga.clock import Clock
from gpuga.search.stream import Answers, Load, run_stream
from gpuga.state.plan import Device, KeepGoing


class Place(Protocol):
    @property
    def workers(self) -> int:
        """How many loads it works on at once."""

    def solve(
        self,
        loads: Iterable[Load],
        keep_going: KeepGoing,
        watch: Callable[[int], object],
        clock: Clock,
    ) -> Iterator[tuple[int, Answers]]:
        """Yield each load's position and its answers, in any order.

        A load is taken only when there is room for it. Once `keep_going` says no, none is taken,
        and those under way give what they have. `watch` hears often how many runs have ended.
        The clock stands still while kernels are compiled.
        """


@dataclass(frozen=True)
class Here:
    device: Device
    workers: int = 1

    def solve(
        self,
        loads: Iterable[Load],
        keep_going: KeepGoing,
        watch: Callable[[int], object],
        clock: Clock,
    ) -> Iterator[tuple[int, Answers]]:
        ended, waiting = 0, enumerate(loads)

        def watch_all(count: int) -> None:
            watch(ended + count)

        while keep_going() and (taken := next(waiting, None)):
            position, load = taken
            yield position, run_stream(load, self.device, keep_going, watch_all, clock)
            ended += len(load)
