"""The time that a search has taken, without start-up or compiling."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    def __init__(self, already: float = 0.0) -> None:
        self._origin = perf_counter() - already

    def seconds(self) -> float:
        return perf_counter() - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = self.seconds()
        yield
        self._origin = perf_counter() - before
