"""What the search has found for each problem, kept as arrays while the answers come in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuga.errors import GpugaError
from gpuga.many.inputs import Inputs
from gpuga.many.lots import Lot, Wishes
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import Floats
from gpuga.search.result import STOP_REASONS, Result, make_result
from gpuga.search.stream import Answers
from gpuga.settings.job import Job
from gpuga.state.struct import I64

INTERRUPTED, OUT_OF_TIME = "interrupted", "time"


@dataclass(frozen=True, eq=False)
class Source:
    """A lot's job, with the answers of the load that it was in."""

    job: Job
    answers: Answers
    units: Floats
    cut: str  # the stop reason of runs that were cut short

    def stop_reason(self, row: int) -> str:
        return STOP_REASONS.get(self.answers.status[row], self.cut)


class Ledger:
    def __init__(self, inputs: Inputs, wishes: Wishes, seeds: I64, sizes: I64) -> None:
        self.inputs, self.wishes, self.seeds, self.sizes = inputs, wishes, seeds, sizes
        self.tours = np.full(sizes.sum(), -1, np.int32)  # one after another
        self.lengths: Floats = np.full(len(sizes), np.nan)
        self.failures: dict[int, str] = {}
        self.devices: set[str] = set()
        self.cut_short, self.seconds = 0, 0.0
        self.unbatched: dict[int, Result] = {}
        self._starts = np.cumsum(sizes) - sizes
        self._exact_lengths: dict[int, float] = {}  # which a float might round
        self._sources: list[Source] = []
        self._places = np.full((len(sizes), 2), -1)

    def add(self, position: int, result: Result) -> None:
        self.unbatched[position] = result
        self.devices.add(result.device)
        self.cut_short += result.stop_reason in (INTERRUPTED, OUT_OF_TIME)
        self._store_one(position, result)

    def fail(self, position: int, reason: object) -> None:
        self.failures[position], self.lengths[position] = str(reason), math.inf

    def add_load(self, lots: list[Lot], units: Floats, answers: Answers, cut: str) -> None:
        first = 0
        for lot in lots:
            rows = first + np.arange(len(lot))
            first, begun = first + len(lot), answers.counts[rows] > 0
            if begun.any():
                self._add_lot(lot.part(begun), rows[begun], Source(lot.job, answers, units, cut))
        self.devices.add(answers.device)
        statuses = answers.status[answers.counts > 0]
        self.cut_short += int((~np.isin(statuses, [*STOP_REASONS])).sum())
        answers.tours = answers.tours[:0].copy()

    def source_of(self, position: int) -> tuple[Source, int] | None:
        """With the problem's row in its answers. None if no batch gave it a tour."""
        index, row = self._places[position].tolist()
        return None if index < 0 else (self._sources[index], row)

    def tour_of(self, position: int) -> list[int]:
        tour: list[int] = self.tours[self._starts[position] :][: self.sizes[position]].tolist()
        return tour

    def length_of(self, position: int, integral: bool) -> float:
        length = (int if integral else float)(self.lengths[position])
        return self._exact_lengths.get(position, length)

    def _add_lot(self, lot: Lot, rows: I64, source: Source) -> None:
        answers = source.answers
        if lot.items is not None:
            self._store(lot.positions, *lot.decode(answers.tours[rows], self.wishes))
        else:
            position, row = int(lot.positions[0]), int(rows[0])
            tour = answers.tours[row, : lot.job.encoding.cities]
            facts = self.facts_of(position, source, row)
            try:
                result = make_result(lot.job, tour, answers.history(row), **facts)
            except GpugaError as error:
                if source.stop_reason(row) != INTERRUPTED:
                    self.fail(position, f"{self.inputs.describe(position)}: {error}")
                return
            self._store_one(position, result)
        self._places[lot.positions, 0], self._places[lot.positions, 1] = len(self._sources), rows
        self._sources.append(source)

    def facts_of(self, position: int, source: Source, row: int) -> dict[str, Any]:
        return {
            "evaluations": int(source.answers.evaluations[row]),
            "seconds": source.answers.seconds,
            "seed": int(self.seeds[position]),
            "device": source.answers.device,
            "stop_reason": source.stop_reason(row),
        }

    def _store_one(self, position: int, result: Result) -> None:
        self._exact_lengths[position] = result.length
        self._store(np.array([position]), np.array([result.tour]), np.array([result.length]))

    def _store(self, positions: I64, tours: Array, lengths: Array) -> None:
        self.tours[self._starts[positions, None] + np.arange(tours.shape[1])] = tours
        self.lengths[positions] = lengths
