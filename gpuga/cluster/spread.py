"""A cluster as a place: each load goes whole to one worker."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuga.clock import Clock
from gpuga.cluster.dispatch import Dispatcher
from gpuga.cluster.terms import Errand, ErrandError, Post
from gpuga.errors import GpugaError
from gpuga.search.stream import Answers, Load, run_stream
from gpuga.state.plan import KeepGoing
from gpuga.state.population import HISTORY_COLUMNS

# A worker stops within a chunk, unless it is compiling or has hung.
PARTING_SECONDS = 30.0


@dataclass(frozen=True)
class Spread:
    dispatcher: Dispatcher

    @property
    def workers(self) -> int:
        return max(1, len(self.dispatcher.workers()))

    def solve(
        self,
        loads: Iterable[Load],
        keep_going: KeepGoing,
        watch: Callable[[int], object],
        clock: Clock,
    ) -> Iterator[tuple[int, Answers]]:
        ended, waiting = 0, enumerate(loads)

        def take(_: int) -> Errand | None:
            if not keep_going() or not (taken := next(waiting, None)):
                return None
            return Errand(taken, partial(_solve, taken[1]), taken[1].settings)

        def watch_all(count: int) -> None:
            watch(ended + count)

        answered = self.dispatcher.run(take, keep_going, PARTING_SECONDS, watch_all, clock)
        with closing(answered):
            for (position, load), answers in answered:
                if isinstance(answers, ErrandError):
                    raise GpugaError(f"a batch failed: {answers}")
                answers = answers or _never_begun(load)
                ended += int(np.count_nonzero(answers.counts))
                yield position, answers


def _solve(load: Load, post: Post) -> Answers:
    return run_stream(load, post.device, post.keep_going, post.watch, post.clock)


def _never_begun(load: Load) -> Answers:
    tours = np.zeros((len(load), load.stack.stride), np.uint16)
    lengths, status, evaluations, counts = np.zeros((4, len(load)), np.int64)
    entries = np.zeros((0, HISTORY_COLUMNS), np.int64)
    return Answers(tours, lengths, status, evaluations, counts, entries, "cpu")
