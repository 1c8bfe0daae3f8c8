"""The stopwatch that a search uses for time limits and reported times."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    """Measures search time. Callers pause it for start-up and compilation.

    A resumed run passes the seconds that it has already used as `elapsed`.
    """

    def __init__(self, elapsed: float = 0.0) -> None:
        self._origin = perf_counter() - elapsed
        self._paused_at: float | None = None  # the reading that other threads get during a pause

    def seconds(self) -> float:
        paused_at = self._paused_at
        return perf_counter() - self._origin if paused_at is None else paused_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        if self._paused_at is not None:  # the enclosing pause will resume the clock
            yield
            return
        before = self._paused_at = self.seconds()
        try:
            yield
        finally:
            self._origin, self._paused_at = perf_counter() - before, None
