"""The commands' progress bars. The bar of `solve` shows generation, best length and time left."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING

from gpuga.cli.console import rich_console, shows_progress
from gpuga.cpu.runtime.compile_watcher import COMPILE_WATCHER
from gpuga.settings.settings import Settings

if TYPE_CHECKING:
    from gpuga.search.monitor import Observers
    from gpuga.search.result import Progress

DRAWS_PER_SECOND = 5


class TimeEstimator:
    """Estimates the time until a run reaches its generation limit or its time limit."""

    def __init__(self, generations: int | None, time_limit: float | None) -> None:
        self._generations, self._time_limit = generations, time_limit
        # The first (generation, seconds) seen. Speed is measured from there, because a resumed run
        # may have begun on another machine.
        self._first: tuple[int, float] | None = None

    def seconds_left(self, generation: int, seconds: float) -> float | None:
        first_generation, first_seconds = self._first = self._first or (generation, seconds)
        estimates = []
        if self._time_limit is not None:
            estimates.append(self._time_limit - seconds)
        if self._generations is not None and generation > first_generation:
            seconds_per_generation = (seconds - first_seconds) / (generation - first_generation)
            estimates.append(seconds_per_generation * (self._generations - generation))
        return max(0.0, min(estimates)) if estimates else None


@contextmanager
def live_bar(first_text: str) -> Iterator[Callable[[str, float, float | None], None]]:
    """Draw a bar, and yield a function `show(text, done, total)` that updates it.

    `total` is None if it is unknown. While kernels compile, the bar shows their progress instead.
    """
    from rich import progress as bars

    bar = bars.Progress(
        bars.BarColumn(bar_width=20),
        bars.TextColumn("{task.description}", markup=False),
        console=rich_console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=DRAWS_PER_SECOND,
    )
    task = bar.add_task(first_text, total=None)
    compiling = bar.add_task("", visible=False)
    due = math.inf
    try:
        bar.start()
    except RuntimeError:  # Rich could not start the thread that draws
        due = 0.0

    def draw_if_due() -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + 1 / DRAWS_PER_SECOND
            with suppress(OSError):
                bar.refresh()

    def show(text: str, done: float, total: float | None) -> None:
        bar.update(task, description=text, completed=done, total=total)
        draw_if_due()

    def show_compiling(done: int, total: int) -> None:
        text = f"compiling: {done} of {total} kernels"
        bar.update(compiling, description=text, completed=done, total=total, visible=done < total)
        bar.update(task, visible=done == total)
        draw_if_due()

    token = COMPILE_WATCHER.set(show_compiling)
    try:
        yield show
    finally:
        COMPILE_WATCHER.reset(token)
        with suppress(OSError):  # the terminal may be gone, but the result is still wanted
            bar.stop()


@contextmanager
def progress_bar(settings: Settings) -> Iterator["Observers"]:
    """Yield observers that show the progress of a search and its proof, if a bar is to be drawn."""
    from gpuga.search.monitor import Observers

    if not shows_progress():
        yield Observers()
        return
    estimator = TimeEstimator(settings.generations, settings.time_limit)

    def watch(progress: "Progress") -> None:
        left = estimator.seconds_left(progress.generation, progress.seconds)
        time = (
            f"{_format_duration(progress.seconds)} so far"
            if left is None
            else f"{_format_duration(left)} left"
        )
        best = f"{progress.best:,.0f}" if progress.best >= 1e6 else f"{progress.best:,.7g}"
        text = f"generation {progress.generation:,}  best {best}  {time}"
        show(text, progress.seconds, None if left is None else progress.seconds + left)

    def watch_proof(seconds: float, limit: float | None) -> None:
        doing = "computing a lower bound" if limit is None else "proving"
        show(f"{doing}  {_format_duration(seconds)} so far", seconds, limit)

    with live_bar("making the initial population") as show:
        yield Observers(on_progress=watch, on_proof_progress=watch_proof)


def _format_duration(seconds: float) -> str:
    minutes, whole = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}"
