"""Pack lots into loads of bounded memory, each with its share of the time."""

import math

import numpy as np

from gpuga.clock import Clock
from gpuga.many.lots import Lot, Wishes
from gpuga.problem.metrics import EXPLICIT
from gpuga.search.stream import Load
from gpuga.state.struct import I64
from gpuga.weights.problem_batch import has_table, join

NUMBERS_PER_LOAD = 2**21
# Every run of a load takes the memory of the largest.
MOST_SIZE_RATIO = 1.5
LOADS_PER_WORKER = 4


def pack(lots: list[Lot], workers: int) -> list[list[Lot]]:
    count = sum(map(len, lots))
    share = count if workers == 1 else math.ceil(count / (LOADS_PER_WORKER * workers))
    packs: list[list[Lot]] = []
    room, kind, largest = 0, "", 0
    for own_kind, _, _, lot in sorted(
        (_kind(lot), -lot.job.encoding.cities, index, lot) for index, lot in enumerate(lots)
    ):
        encoding, taken = lot.job.encoding, 0
        if own_kind != kind or encoding.cities * MOST_SIZE_RATIO < largest:
            room = 0
        while taken < len(lot):
            if not room:
                packs.append([])
                room = min(share, max(1, NUMBERS_PER_LOAD // encoding.problem.values.size))
                kind, largest = own_kind, encoding.cities
            part = lot.part(slice(taken, taken + room))
            packs[-1].append(part)
            taken, room = taken + len(part), room - len(part)
    return packs


def _kind(lot: Lot) -> str:
    """Lots of one kind may share a load."""
    encoding, settings = lot.job.encoding, lot.job.settings
    explicit = encoding.problem.metric == EXPLICIT
    shared = settings.as_dict() | {"target": None}
    return f"{shared} {explicit} {has_table(encoding.cities, explicit)}"


def load_of(lots: list[Lot], wishes: Wishes, seeds: I64, seconds: float) -> Load:
    stack = join([lot.stack(wishes) for lot in lots])
    positions = np.concatenate([lot.positions for lot in lots])
    return Load(stack, lots[0].job.settings, np.arange(len(stack)), seeds[positions], seconds)


class Budget:
    """Shares out what is left of a time limit, by the rough cost of the lots still to come."""

    def __init__(self, seconds: float | None, clock: Clock, lots: list[Lot]) -> None:
        self._seconds, self._clock, self._cost_left = seconds, clock, _cost(lots)

    def take(self, lots: list[Lot], workers: int = 1) -> float:
        if self._seconds is None:
            return math.inf
        cost = _cost(lots)
        share = min(1.0, workers * cost / max(cost, self._cost_left))
        self._cost_left -= cost
        return max(1e-6, share * (self._seconds - self._clock.seconds()))


def _cost(lots: list[Lot]) -> float:
    return math.fsum(len(lot) * lot.job.encoding.cities**1.5 for lot in lots)
