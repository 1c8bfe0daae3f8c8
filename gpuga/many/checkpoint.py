"""The checkpoint of `solve_many`, which holds the result of every finished batch and proof.

It uses the file, the lock and the saving schedule of `solve`'s checkpoint. A run that was still in
progress is not stored: it starts again from its seed, and so gives the same result.
"""

import hashlib
import logging
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gpuga.bounds.certificate import Certificate
from gpuga.errors import InputError
from gpuga.many.groups import PerProblemOptions, ProblemGroup
from gpuga.many.inputs import Inputs
from gpuga.problem.arrays import Array
from gpuga.problem.model import Problem
from gpuga.search.batches import INTERRUPTED, OUT_OF_TIME, BatchResult
from gpuga.search.checkpoint import Arrays, Checkpoint
from gpuga.settings.options import ROUTE, SEARCH, Options
from gpuga.state.struct import F64, I64
from gpuga.words import plural

logger = logging.getLogger("gpuga")


@dataclass(frozen=True, eq=False)
class SavedBatch:
    attempt: int  # 0, or the number of the retry
    positions: I64  # of each run's problem
    finished: Array  # whether each run counts as done
    units: F64
    result: BatchResult


class ManyCheckpoint:
    """Checks that an existing file is for this call, and then collects and saves its batches."""

    def __init__(self, file: Checkpoint, inputs: Inputs, options: Options) -> None:
        """`options` gains the seed and settings that the file has and the user left out."""
        self.file, self.options = file, options
        self._about: dict[str, Any] = {
            "problem": _digest_of_inputs(inputs),
            "name": f"a set of {plural(len(inputs), 'problem')}",
        }
        self._batches: list[SavedBatch] = []
        self.certificates: dict[int, Certificate] = {}  # by position
        if file.about:
            self._resume(file.about)

    def start(self, per_problem: PerProblemOptions, seed: int) -> None:
        """Check the options that differ from problem to problem, and note all that a save needs."""
        tours = per_problem.initial_tours
        own = {
            "target": _digest([per_problem.targets]),
            "initial": _digest([per_problem.common.initial, *([] if tours is None else tours)]),
        }
        for name, digest in own.items():
            if self.file.about.get(name, digest) != digest:
                raise self.file.refusal(f"has other settings: its {name} differs")
        self._about |= own | {"settings": _plain(self.options), "seed": seed}
        if self._batches:
            done = sum(int(batch.finished.sum()) for batch in self._batches if not batch.attempt)
            logger.info("Resuming %s after %s.", self.file.path, plural(done, "problem"))

    def add(
        self, attempt: int, groups: list[ProblemGroup], result: BatchResult, units: F64
    ) -> None:
        positions = np.concatenate([group.positions for group in groups])
        if (finished := result.stop_reasons != INTERRUPTED).any():
            finished &= result.started
            self._batches.append(SavedBatch(attempt, positions, finished, units, copy(result)))

    def saved(
        self, attempt: int, groups: list[ProblemGroup]
    ) -> Iterator[tuple[list[ProblemGroup], SavedBatch]]:
        """Yield each saved batch of this attempt, with its problems as parts of these groups."""
        batches = [batch for batch in self._batches if batch.attempt == attempt]
        if not batches:
            return
        owners, rows = np.zeros((2, 1 + max(group.positions.max() for group in groups)), np.int64)
        for index, group in enumerate(groups):
            owners[group.positions], rows[group.positions] = index, np.arange(len(group))
        for batch in batches:
            parts = np.split(batch.positions, np.flatnonzero(np.diff(owners[batch.positions])) + 1)
            members = [groups[owners[part[0]]][rows[part]] for part in parts]
            yield members, replace(batch, result=copy(batch.result))

    def saved_certificates(self, only_proved: bool) -> dict[int, Certificate]:
        certificates = self.certificates.items()
        return {position: each for position, each in certificates if each.proved or not only_proved}

    def save(self, seconds: float, only_if_due: bool = False) -> None:
        if not only_if_due or self.file.is_due():
            batches = [_split(batch)[0] for batch in self._batches]
            certificates = {position: vars(each) for position, each in self.certificates.items()}
            progress = {"seconds": seconds, "batches": batches, "certificates": certificates}
            self.file.save(self._about | progress, self._arrays)

    def _arrays(self) -> Arrays:
        return {
            f"{index}.{name}": array
            for index, batch in enumerate(self._batches)
            for name, array in _split(batch)[1].items()
        }

    def _resume(self, about: dict[str, Any]) -> None:
        file, given = self.file, _plain(self.options)
        file.check_problem(self._about["problem"])
        saved = about["settings"] | {"seed": about["seed"]}
        for name, value in (given | {"seed": self.options.seed}).items():
            if name != "time_limit" and value not in (None, saved.get(name)):
                raise file.refuse_setting(name, saved.get(name), value)
        try:
            self.options = Options.of(saved | self.options.given())
        except InputError as error:  # such as a user's function, which the file only names
            raise file.refusal(f"does not go with these settings ({error})") from None
        file.warn_if_other_version()
        self._batches = [
            _joined(each, index, file.arrays) for index, each in enumerate(about["batches"])
        ]
        file.arrays = {}
        for position, values in about["certificates"].items():
            self.certificates[int(position)] = Certificate(**values)
        if self.options.time_limit != saved.get("time_limit"):
            # With another limit, the runs that the clock ended are made again.
            self._batches = [batch for batch in self._batches if not batch.attempt]
            for batch in self._batches:
                batch.finished[batch.result.stop_reasons == OUT_OF_TIME] = False


def _split(batch: SavedBatch) -> tuple[dict[str, Any], Arrays]:
    """Return the batch's fields as those for the JSON description, and the arrays."""
    values = {field.name: getattr(batch.result, field.name) for field in fields(BatchResult)}
    values |= {name: value for name, value in vars(batch).items() if name != "result"}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return {name: values[name] for name in values.keys() - arrays.keys()}, arrays


def _joined(scalars: dict[str, Any], index: int, arrays: Arrays) -> SavedBatch:
    """The inverse of `_split`, for the batch with this index in the file."""

    def values(kind: type) -> dict[str, Any]:
        names = (field.name for field in fields(kind) if field.name != "result")
        return {name: arrays.get(f"{index}.{name}", scalars.get(name)) for name in names}

    return SavedBatch(**values(SavedBatch), result=BatchResult(**values(BatchResult)))


def _plain(options: Options) -> dict[str, Any]:
    """Return the given options that affect the results, as values that JSON can hold."""
    given = options.given(SEARCH, ROUTE)
    return {
        name: value if isinstance(value, int | float) else str(value)
        for name, value in given.items()
    }


def _digest_of_inputs(inputs: Inputs) -> str:
    items = (item for part in inputs.parts for item in part.items)
    return _digest([sorted(inputs.reading.items())], items)


def _digest(*sequences: Any) -> str:
    digest = hashlib.sha256()
    for sequence in sequences:
        for item in sequence:
            if isinstance(item, np.ndarray):
                digest.update(repr(item.shape).encode() + np.asarray(item, np.float64).tobytes())
            else:
                digest.update((item.digest if isinstance(item, Problem) else repr(item)).encode())
    return digest.hexdigest()
