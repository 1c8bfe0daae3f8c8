"""`ResultBuffer` collects the results of `solve_many` as arrays, while batches finish in any order.

It builds a problem's `Result` object only when `Results` asks for it, since that would take longer
than the search of a small problem.
"""

import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.bounds.certificate import Certificate
from gpuga.bounds.request import Request
from gpuga.errors import GpugaError, NoTourError
from gpuga.many.groups import PerProblemOptions, ProblemGroup
from gpuga.many.inputs import Inputs
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import Floats
from gpuga.problem.model import Problem
from gpuga.search.batches import INTERRUPTED, OUT_OF_TIME, BatchResult
from gpuga.search.decoder import failure_error, make_result
from gpuga.search.result import Result, history_type
from gpuga.settings.choice import Choice, Measures
from gpuga.settings.job import Job
from gpuga.settings.options import ROUTE, SEARCH
from gpuga.state.objective import from_keys
from gpuga.state.struct import I64

STOPPED_EARLY = (INTERRUPTED, OUT_OF_TIME)


@dataclass(frozen=True, eq=False)
class _GroupResult:
    """The job of some problems, and the result of the batch that they were in."""

    job: Job
    batch: BatchResult
    units: Floats  # for each run of the batch, what converts its lengths to the user's units


class ResultBuffer:
    def __init__(self, inputs: Inputs, options: PerProblemOptions, seeds: I64, sizes: I64) -> None:
        self.inputs, self.options, self.seeds, self.sizes = inputs, options, seeds, sizes
        self.tours = np.full(sizes.sum(), -1, np.int32)  # all the tours, one after another
        self.lengths: Floats = np.full(len(sizes), np.nan)
        self.objectives = self.lengths.copy() if options.common.objective else None
        self.failures: dict[int, str] = {}
        self.infeasible: set[int] = set()
        self.devices: set[str] = set()
        self.stopped_early, self.unsearched, self.seconds = 0, 0, 0.0
        self.request: Request | None = None  # for bounds or proofs
        self.certificates: dict[int, Certificate] = {}  # by position, without their tours
        self.proof_seconds = 0.0
        self._searched_lengths = self.lengths  # as they were before proofs shortened any tour
        self._tour_starts = np.cumsum(sizes) - sizes
        self._huge_lengths: dict[int, float] = {}  # integers that a float would round
        self._group_results: list[_GroupResult] = []
        # For each problem: its index in `_group_results`, and its run in that batch.
        self._origins = np.full((len(sizes), 2), -1)

    def fail(self, position: int, error: GpugaError) -> None:
        """Record that a problem got no tour. A NoTourError says that it provably has none."""
        self.failures[position] = f"{self.inputs.describe(position)}: {error}"
        self.lengths[position] = math.inf
        if isinstance(error, NoTourError):
            self.infeasible.add(position)

    def add(self, groups: list[ProblemGroup], batch: BatchResult, units: Floats, kept: Any) -> None:
        """Decode the `kept` runs of a batch that holds the problems of these groups, in order."""
        first = 0
        for group in groups:
            runs = first + np.arange(len(group))
            first += len(group)
            if (chosen := kept[runs]).any():
                self._add_group(group[chosen], runs[chosen], _GroupResult(group.job, batch, units))
        self.devices.add(batch.device)
        self.stopped_early += int(np.isin(batch.stop_reasons[kept], STOPPED_EARLY).sum())
        is_unsearched = (batch.stop_reasons == OUT_OF_TIME) & (batch.evaluations == 0)
        self.unsearched += int((kept & is_unsearched).sum())
        batch.tours = batch.tours[:0].copy()  # only the decoded tours are kept

    def start_certifying(self, request: Request) -> None:
        self.request, self._searched_lengths = request, self.lengths.copy()

    def add_certificate(self, position: int, certificate: Certificate) -> None:
        """Keep the certificate's tour, and the better of its bound and an earlier one."""
        if certificate.tour is None or certificate.length is None:
            return
        self.tour(position)[:], self.lengths[position] = certificate.tour, certificate.length
        self.failures.pop(position, None)
        if earlier := self.certificates.get(position):
            bound = min(max(earlier.lower_bound, certificate.lower_bound), certificate.length)
            seconds = earlier.seconds + certificate.seconds
            certificate = replace(certificate, lower_bound=bound, seconds=seconds)
        self.certificates[position] = replace(certificate, tour=None)

    def tour(self, position: int) -> Array:
        """Return a view of the problem's row of `tours`."""
        return self.tours[self._tour_starts[position] :][: self.sizes[position]]

    def result(self, position: int) -> Result:
        problem = self.inputs.problem(position)
        has_tour = self._origins[position, 0] >= 0
        result = (self._solved_result if has_tour else self._empty_result)(position, problem)
        if self.request and (certificate := self.certificates.get(position)):
            tour = self.tour(position).tolist()
            result = self.request.add_to(result, replace(certificate, tour=tour))
        settings = result.settings | self._replay_options(position, problem)
        return replace(result, name=self.inputs.name(position), settings=settings)

    def _add_group(self, group: ProblemGroup, runs: I64, origin: _GroupResult) -> None:
        decoded, positions = group.decode(origin.batch.tours[runs]), group.positions
        valid = np.ones(len(runs), bool)
        for row, reason in decoded.failures.items():
            valid[row], position = False, int(positions[row])
            if (stop_reason := origin.batch.stop_reasons[runs[row]]) != INTERRUPTED:
                self.fail(position, failure_error(reason, stop_reason))
        lengths = np.array(decoded.lengths, np.float64)
        for row in np.flatnonzero(valid & (lengths >= 2**53)).tolist():
            self._huge_lengths[int(positions[row])] = decoded.lengths[row]
        positions, columns = positions[valid], np.arange(decoded.tours.shape[1])
        self.tours[self._tour_starts[positions, None] + columns] = decoded.tours[valid]
        self.lengths[positions] = lengths[valid]
        for position in positions.tolist() if self.failures else ():  # a retry found a tour
            self.failures.pop(position, None)
        if self.objectives is not None:
            self.objectives[positions] = from_keys(origin.batch.lengths[runs[valid]])
        self._origins[positions, 0] = len(self._group_results)
        self._origins[positions, 1] = runs[valid]
        self._group_results.append(origin)

    def _solved_result(self, position: int, problem: Problem) -> Result:
        index, run = self._origins[position].tolist()
        origin, seed = self._group_results[index], int(self.seeds[position])
        job, units = origin.job, origin.units[run]
        tour = self.tour(position).tolist()
        # The stored length is used, since the caller may have changed the input array by now.
        length = (int if job.encoding.problem.integral else float)(self._searched_lengths[position])
        length = self._huge_lengths.get(position, length)
        result = make_result(job, origin.batch, run, seed, tour, length, problem, units)
        if not result.evaluations:  # there was no population
            result.history["mean"] = result.history["best"]
        if result.stop_reason in STOPPED_EARLY and not job.settings.split:
            # With this limit, `solve` stops where the clock stopped this run.
            result.settings["generations"] = result.generations
        return result

    def _empty_result(self, position: int, problem: Problem) -> Result:
        given = self.options.common.given(SEARCH, ROUTE)
        plain = {
            key: str(each) if isinstance(each, Choice | Measures) else each
            for key, each in given.items()
        }
        stop_reason = "not-found" if math.isinf(self._searched_lengths[position]) else INTERRUPTED
        return Result(
            name=problem.name,
            length=float(self.lengths[position]),
            tour=[],
            optimum=None,
            generations=0,
            evaluations=0,
            seconds=0.0,
            seed=int(self.seeds[position]),
            device="none",
            stop_reason="infeasible" if position in self.infeasible else stop_reason,
            settings={"open": False, "diversity": False} | plain,
            history=np.empty(0, history_type(diversity=False)),
            problem=problem,
        )

    def _replay_options(self, position: int, problem: Problem) -> dict[str, Any]:
        """Return the options beyond the search's settings that make `solve` repeat this run."""
        inputs, options = self.inputs, self.options.of(position)
        extra, item = inputs.reading | {"target": options.target}, inputs.item(position)
        if options.initial is not None:
            is_path = isinstance(options.initial, str | os.PathLike)
            extra["initial"] = (
                os.fspath(options.initial) if is_path else np.asarray(options.initial).tolist()
            )
        # `solve` might take a first column of whole numbers for the cities' ids.
        is_array = isinstance(item, np.ndarray) and inputs.are_points(item.shape)
        if is_array and item.shape[1] == 3 and not (problem.values[:, 0] % 1).any():
            extra |= {"columns": "1,2,3", "metric": problem.metric}
        return extra
