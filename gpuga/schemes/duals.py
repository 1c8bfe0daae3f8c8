"""Dual values for distance matrices, which give reduced weights, a lower bound and a first tour.

Adding a penalty to every edge that leaves or enters a city adds the same amount to every tour, but
changes which neighbours look near. The driver and the engine call `with_duals`. The kernels run on
the CPU whichever device does the search, and use only integers.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.clock import Clock
from gpuga.schemes.host import Host, open_host
from gpuga.state.duals import PENALTY_UNIT, Duals, DualSpace, Reduction
from gpuga.state.plan import Device, KeepGoing, Launch, PerRun, Workspace, launch
from gpuga.state.population import TABLE, Weights
from gpuga.state.struct import I64, Struct, fields_of
from gpuga.weights.problem_batch import ProblemBatch
from gpuga.weights.vectorised import Mask

# EAX needs no help on smaller problems.
MIN_ASYMMETRIC_CITIES, MIN_SYMMETRIC_CITIES = 30, 60
# An assignment with more subtours than one for this many cities is far from any tour. That is so
# when the matrix is nearly symmetric, as travel times are.
CITIES_PER_SUBTOUR = 7
CANDIDATES = 8
# The ascent has a round for every so many cities, within limits. Its step shrinks in each round, to
# 1 / STEP_RANGE of the first.
CITIES_PER_ROUND, MIN_ROUNDS, MAX_ROUNDS = 32, 4, 16
STEP_RANGE = 128
LARGEST_SPREAD = 2**36  # keeps the sum of the penalties within 64 bits
# A bound is tight if a local optimum exceeds it by at most spread × max(50, cities / 10). The
# spread is the usual difference between a city's cheapest edge and its third cheapest.
MIN_SPREADS, CITIES_PER_SPREAD = 50, 10


def with_duals(
    problems: ProblemBatch, device: Device, clock: Clock, keep_going: KeepGoing = lambda: True
) -> ProblemBatch:
    """Add lower bounds, and give reduced weights to the matrices that gain from them.

    A problem's outcome does not depend on the rest of the batch. Once `keep_going` returns False,
    the work is cut short, and what is known by then is used.
    """
    is_large = problems.cities >= np.where(
        problems.symmetric, MIN_SYMMETRIC_CITIES, MIN_ASYMMETRIC_CITIES
    )
    if problems.reductions is not None or not problems.explicit or not is_large.any():
        return problems
    with open_host(device, clock) as host:
        solver, is_symmetric = _DualSolver(problems, host, keep_going), problems.symmetric > 0
        is_wanted = solver.assign(is_large & ~is_symmetric) | solver.judge(is_large & is_symmetric)
        solver.ascend(is_wanted & (solver.numbers["bound"] != solver.numbers["length"]))
        return solver.reduced(is_wanted)


class _DualSolver:
    """The dual values of a batch of problems. Each method works on those that `chosen` marks."""

    def __init__(self, problems: ProblemBatch, host: Host, keep_going: KeepGoing) -> None:
        self._problems, self._host, self._keep_going = problems, host, keep_going
        count, stride = len(problems), problems.stride
        self._weights = self._per_problem(
            Weights,
            **{name: vars(problems)[name] for name in ("cities", "symmetric", "real_cities")},
            fixed=problems.fixed,
            rule=np.full(count, TABLE),
            table=np.ascontiguousarray(problems.values),
            partners=np.ascontiguousarray(problems.partners),
        )
        widths = dict.fromkeys(("leaving", "entering", "successors", "predecessors", "tour"), 1)
        widths |= {"candidates": CANDIDATES, "candidate_weights": CANDIDATES, "subgradient": 2}
        arrays = {
            field.name: np.zeros((count, stride * widths[field.name]), field.dtype)
            for field in fields_of(Duals)
            if field.name in widths
        }
        self._duals = self._per_problem(Duals, count=np.full(count, CANDIDATES), **arrays)
        self.numbers: dict[str, I64] = {
            name: self._duals.fields[name][:, 0]
            for name in ("subtours", "length", "bound", "step", "is_wanted")
        }
        self.numbers["length"][:] = -1
        self._spreads = np.zeros(count, np.int64)
        lengths = {field.name: stride for field in fields_of(DualSpace)} | {"degrees": 2 * stride}
        self._space = Workspace(DualSpace, lengths)

    def assign(self, chosen: Mask) -> Mask:
        """Solve and patch the assignment problems. Return where the assignment is near a tour."""
        subtours, arguments = self.numbers["subtours"], (self._weights, self._duals)
        self._run(chosen, launch("host.assignment.start_assignment", 1, *arguments))
        extending = launch("host.assignment.extend_assignment", 1, *arguments, self._space)
        while (unsolved := chosen & (subtours == 0)).any() and self._keep_going():
            self._run(unsolved, extending)
        is_near: Mask = (subtours > 0) & (subtours * CITIES_PER_SUBTOUR <= self._problems.cities)
        self._run(is_near, launch("host.assignment.patch_assignment", 1, *arguments, self._space))
        return is_near

    def judge(self, chosen: Mask) -> Mask:
        """Return which symmetric matrices do not resemble distances in few dimensions."""
        self._run(chosen, launch("host.ascent.judge_dimension", 1, self._weights, self._duals))
        return self.numbers["is_wanted"] > 0

    def ascend(self, chosen: Mask) -> None:
        """Improve the penalties by subgradient ascent, and raise the bounds."""
        if not chosen.any() or not self._keep_going():
            return
        problems, arguments = self._problems, (self._weights, self._duals, self._space)
        listing = launch("host.ascent.list_candidates", problems.stride, *arguments, divisible=True)
        ascending = launch("host.ascent.ascend", 1, *arguments)
        self._level_second_edges(chosen & (problems.symmetric > 0), listing)
        self._run(chosen, listing)
        self._measure_spreads(chosen)
        # The assignment's dual values are nearly right already, so they need smaller steps.
        first_steps = np.where(problems.symmetric, self._spreads, self._spreads // 4)
        rounds = np.clip(problems.cities // CITIES_PER_ROUND, MIN_ROUNDS, MAX_ROUNDS)
        for done in range(int(rounds[chosen].max())):
            if not self._keep_going():
                return
            self.numbers["step"][:] = 1 + _shrunk(first_steps, done, rounds - 1)
            self._run(chosen & (done < rounds), ascending, listing)
        self._run(chosen, launch("host.ascent.raise_bound", 1, *arguments))
        self._measure_spreads(chosen)

    def reduced(self, chosen: Mask) -> ProblemBatch:
        """Return the batch with the bounds, and with reduced weights for the chosen problems."""
        problems, terms = self._problems, np.zeros((len(self._problems), 2), np.int64)
        bounds = np.maximum(problems.bounds, self.numbers["bound"])
        if not chosen.any():
            return replace(problems, bounds=bounds, reductions=terms)
        table, largest = problems.values.copy(), problems.largest.astype(np.int64)[:, None]
        reduction = self._per_problem(Reduction, table=table, terms=terms, largest=largest)
        arguments = (self._weights, self._duals, reduction)
        self._run(chosen, launch("host.ascent.reduce_weights", 1, *arguments))
        spreads = np.maximum(MIN_SPREADS, problems.cities // CITIES_PER_SPREAD)
        return replace(
            problems,
            values=table,
            largest=largest[:, 0],
            bounds=bounds,
            reductions=terms,
            tight_lengths=bounds + self._spreads * spreads // PENALTY_UNIT,
            patched_tours=self._duals.fields["tour"],
        )

    def _level_second_edges(self, chosen: Mask, listing: Launch) -> None:
        """Start from penalties that make up for how far each city is from its second neighbour.

        In many dimensions, a few cities are otherwise the nearest neighbours of all the others.
        """
        self._run(chosen, listing)
        fields = self._duals.fields
        for row in np.flatnonzero(chosen).tolist():
            second = self._candidate_costs(row)[:, 1]
            penalties = _median(second) - second
            fields["leaving"][row, : len(second)] = penalties
            fields["entering"][row, : len(second)] = penalties

    def _measure_spreads(self, chosen: Mask) -> None:
        for row in np.flatnonzero(chosen).tolist():
            costs = self._candidate_costs(row)
            spread = _median(costs[:, 2] - costs[:, 0])
            self._spreads[row] = min(max(PENALTY_UNIT, spread), LARGEST_SPREAD)

    def _candidate_costs(self, row: int) -> I64:
        """Return [city, rank]: the cost of each candidate edge, without the penalty for leaving."""
        fields, entries = self._duals.fields, CANDIDATES * self._problems.cities[row]
        costs: I64 = fields["entering"][row, fields["candidates"][row, :entries]]
        costs += PENALTY_UNIT * fields["candidate_weights"][row, :entries].astype(np.int64)
        return costs.reshape(-1, CANDIDATES)

    def _per_problem(self, kind: type[Struct], **given: Any) -> PerRun:
        """Build a struct for each problem. An array that is not given gets one element, 0."""
        count = len(self._problems)
        fields = {field.name: np.zeros((count, 1), field.dtype) for field in fields_of(kind)}
        struct = PerRun(kind, fields | given, np.zeros((count, len(fields)), np.int64))
        struct.publish(self._host.device)
        return struct

    def _run(self, chosen: Mask, *launches: Launch) -> None:
        if chosen.any():
            self._host.run(launches, self._problems.stride, chosen)


def _median(values: I64) -> int:
    return int(np.partition(values, len(values) // 2)[len(values) // 2])


def _shrunk(steps: I64, done: int, last: I64) -> I64:
    """Divide by about STEP_RANGE ** (done / last), in integers so that all machines agree."""
    halvings, rest = np.divmod(done * (STEP_RANGE.bit_length() - 1), last)
    return np.asarray((steps >> halvings) * last // (last + rest))
