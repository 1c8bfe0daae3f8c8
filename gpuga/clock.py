"""The stopwatch that the engine and the drivers use for time limits and reported times."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    """Measures search time. Callers pause it for start-up and compilation.

    A resumed run passes the seconds that it has already used as `elapsed`.
    """

    def __init__(self, elapsed: float = 0.0) -> None:
        self._origin = perf_counter() - elapsed

    def seconds(self) -> float:
        return perf_counter() - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = self.seconds()
        yield
        self._origin = perf_counter() - before
