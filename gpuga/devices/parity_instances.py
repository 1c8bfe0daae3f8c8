"""Parity instances: small problems whose weights are stored and computed like those of a real job.

`parity` runs its cases on them.
"""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.problem.route import Route
from gpuga.schemes.device_problems import DeviceProblems
from gpuga.state.population import NEVER, ROUNDED_ARC, SPATIAL, TABLE
from gpuga.state.struct import F64
from gpuga.weights.forced import Chains, partners_of
from gpuga.weights.problem_batch import ProblemBatch, join
from gpuga.weights.user_problem import UserProblem

# Prime moduli for the coordinates. No random generator is used, so that every installation checks
# the same points.
SPANS = (2111, 1999, 2003)
WIDE_SCALE = 1000  # makes weights too large for a 16-bit table


@dataclass(frozen=True)
class WeightKind:
    """The properties of a batch's problems that select code paths in the kernels."""

    rules: tuple[int, ...] = (TABLE,)
    tabled: bool = True
    narrow: bool = True  # the table has 16-bit entries
    one_way: bool = False
    fixed: bool = False
    has_initial: bool = False

    @classmethod
    def of(cls, problem_batch: ProblemBatch) -> "WeightKind":
        return cls(
            rules=tuple(np.unique(problem_batch.rules).tolist()),
            tabled=problem_batch.uses_table,
            narrow=problem_batch.uses_table and bool(problem_batch.largest.max() < 2**16),
            one_way=not problem_batch.symmetric.all(),
            fixed=bool(problem_batch.fixed.any()),
            has_initial=bool(problem_batch.has_initial.any()),
        )


def parity_batch(weight_kind: WeightKind, sizes: tuple[int, ...], cpu: CpuDevice) -> ProblemBatch:
    """Return a batch with one problem of each size, cycling through the kind's weight rules.

    The first problem has all the kind's features (asymmetry, fixed edges, a warm start), and the
    second has none. The third has a dummy city. In a batch of three or more, the last reaches its
    target immediately.
    """
    plain = replace(weight_kind, one_way=False, fixed=False, has_initial=False)
    instances = [
        _parity_instance(
            plain if number == 1 else weight_kind, rule, cities, dummies=int(number % 3 == 2)
        )
        for number, (cities, rule) in enumerate(zip(sizes, cycle(weight_kind.rules)))
    ]
    problem_batch = join(instances)
    problem_batch.targets[-1] = NEVER if len(problem_batch) > 2 else -1
    if weight_kind.tabled:
        return problem_batch
    # A batch that brings its own neighbour lists, as cells do, gets no weight table.
    device_problems, rows = (
        DeviceProblems(problem_batch, len(problem_batch), cpu, True),
        np.arange(len(problem_batch)),
    )
    device_problems.load(rows, rows)
    assert device_problems.neighbours
    lists = device_problems.neighbours.fields
    return replace(problem_batch, lists=(lists["cities"], lists["distances"]))


def _parity_instance(weight_kind: WeightKind, rule: int, cities: int, dummies: int) -> ProblemBatch:
    real_cities, scale = cities - dummies, 1 if weight_kind.narrow else WIDE_SCALE
    values: Any = _points(rule, real_cities) * scale
    if rule == TABLE:
        steps = values[:, None] - values
        table = np.abs(steps).sum(axis=2) + weight_kind.one_way * np.maximum(0, steps[..., 0])
        values = np.pad(table, (0, dummies)).astype(np.int32)
    chains = Chains(np.array([2, 3, 4, 5, 7, 8, cities - 1, 0]), np.array([0, 4, 6]))
    partners: Any = (
        partners_of(chains, cities, not weight_kind.one_way) if weight_kind.fixed else []
    )
    numbers = {
        "cities": cities,
        "rules": rule,
        "symmetric": not weight_kind.one_way,
        "real_cities": real_cities,
        "fixed": chains.edge_count * weight_kind.fixed,
        "largest": 4 * max(SPANS) * scale,
        "targets": -1,
        "bounds": -1,
        "has_initial": 2 * weight_kind.has_initial,
    }
    arrays: dict[str, Any] = {name: np.array([value], np.int64) for name, value in numbers.items()}
    in_order = np.arange(cities, dtype=np.uint16)
    seen = UserProblem("euclidean", _points(rule, real_cities), Route(open=bool(dummies)), True)
    return ProblemBatch(
        **arrays,
        values=values.reshape(1, -1),
        partners=np.array(partners, np.uint16).reshape(1, -1),
        units=np.array([[1.0, 0, 0]]),
        initial_tours=np.append(in_order, np.roll(in_order, 3))[None],
        user_problems=np.array([seen], object),
    )


def _points(rule: int, count: int) -> F64:
    steps = np.arange(count, 2 * count)[:, None]
    spans = np.array(SPANS[: 3 if rule >= SPATIAL else 2])
    points: F64 = steps ** np.array([2, 3, 4][: len(spans)]) % spans * 37 % spans - spans / 2
    if rule >= ROUNDED_ARC:
        points *= max(SPANS) / np.sqrt((points * points).sum(axis=1, keepdims=True))
    return points
