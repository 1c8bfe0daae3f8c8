"""The progress bar of a solve: the generation, the best length and the time left."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from gpuga.cli.console import rich_console, shows_progress
from gpuga.search.settings import Settings

if TYPE_CHECKING:
    from gpuga.search.result import Progress


class Forecast:
    """The time to the nearest stop that can be foreseen: generations or the time limit."""

    def __init__(self, generations: int | None, time_limit: float | None) -> None:
        self._generations, self._time_limit = generations, time_limit
        # The pace is measured from here: a resumed run may have begun on another machine.
        self._first: tuple[int, float] | None = None

    def seconds_left(self, generation: int, seconds: float) -> float | None:
        first_generation, first_seconds = self._first = self._first or (generation, seconds)
        estimates = []
        if self._time_limit is not None:
            estimates.append(self._time_limit - seconds)
        if self._generations is not None and generation > first_generation:
            pace = (seconds - first_seconds) / (generation - first_generation)
            estimates.append(pace * (self._generations - generation))
        return max(0.0, min(estimates)) if estimates else None


@contextmanager
def progress_bar(settings: Settings) -> Iterator[Callable[["Progress"], None] | None]:
    """Yield the search's watcher, or None if there is no terminal to draw on."""
    if not shows_progress():
        yield None
        return
    from rich import progress as bars

    bar = bars.Progress(
        bars.BarColumn(bar_width=20),
        bars.TextColumn("{task.description}", markup=False),
        console=rich_console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    task = bar.add_task("making the first population", total=None)
    forecast = Forecast(settings.generations, settings.time_limit)

    def watch(progress: "Progress") -> None:
        left = forecast.seconds_left(progress.generation, progress.seconds)
        time = f"{_clock(progress.seconds)} so far" if left is None else f"{_clock(left)} left"
        best = f"{progress.best:,.0f}" if progress.best >= 1e6 else f"{progress.best:,.7g}"
        bar.update(
            task,
            description=f"generation {progress.generation:,}  best {best}  {time}",
            completed=progress.seconds,
            total=None if left is None else progress.seconds + left,
        )

    bar.start()
    try:
        yield watch
    finally:
        with suppress(OSError):  # the terminal may be gone, but the result is still wanted
            bar.stop()


def _clock(seconds: float) -> str:
    minutes, whole = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}"
