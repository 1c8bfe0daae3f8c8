"""Runs `certify` on many problems side by side, for `solve_many`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from gpuga.bounds.certify import Certificate, certify
from gpuga.clock import Clock
from gpuga.errors import NoTourError
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Problem
from gpuga.problem.route import Route

POLL_SECONDS = 0.1

Outcome = Certificate | NoTourError | None  # None for a case that was not started


class Case(NamedTuple):
    """The arguments of one call of `certify`, and the time that it may take."""

    problem: Problem
    route: Route
    tour: Indices | None
    prove: bool
    seconds: float


class CertifierPool:
    def __init__(self, threads: int) -> None:
        self._threads = threads

    def run(
        self, cases: list[Case], keep_going: Callable[[], bool], on_done: Callable[[int], object]
    ) -> list[Outcome]:
        with ThreadPoolExecutor(self._threads) as pool:
            futures = [pool.submit(_certify, case, keep_going) for case in cases]
            waiting = set(futures)
            while waiting:
                done, waiting = wait(waiting, POLL_SECONDS)
                on_done(len(done))
        return [future.result() for future in futures]


def _certify(case: Case, keep_going: Callable[[], bool]) -> Outcome:
    if not keep_going():
        return None
    clock = Clock()
    try:
        return certify(*case[:4], lambda: clock.seconds() < case.seconds and keep_going())
    except NoTourError as error:
        return error
