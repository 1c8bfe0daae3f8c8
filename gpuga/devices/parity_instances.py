"""Small problems whose weights are found in the same way as those of a real stack."""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.schemes.device_problems import DeviceProblems
from gpuga.state.population import NEVER, ROUNDED_ARC, SPATIAL, TABLE
from gpuga.state.struct import F64
from gpuga.weights.forced import partners_of
from gpuga.weights.problem_batch import ProblemBatch, join

# Primes. Points are drawn by arithmetic alone, so that every installation checks the same ones.
SPANS = (2111, 1999, 2003)
WIDE_SCALE = 1000


@dataclass(frozen=True)
class WeightKind:
    """All that decides which of their paths the kernels take for a stack's problems."""

    rules: tuple[int, ...] = (TABLE,)
    tabled: bool = True
    narrow: bool = True  # its table has 16 bits
    one_way: bool = False
    fixed: bool = False
    has_initial: bool = False

    @classmethod
    def of(cls, problem_batch: ProblemBatch) -> "WeightKind":
        return cls(
            rules=tuple(np.unique(problem_batch.rules).tolist()),
            tabled=problem_batch.tabled,
            narrow=problem_batch.tabled and bool(problem_batch.largest.max() < 2**16),
            one_way=not problem_batch.symmetric.all(),
            fixed=bool(problem_batch.fixed.any()),
            has_initial=bool(problem_batch.has_initial.any()),
        )


def sample_stack(weighing: WeightKind, sizes: tuple[int, ...], cpu: CpuDevice) -> ProblemBatch:
    """A problem of each size, the rules in turn. The first has every feature of the weighing.

    The second has none, the third a dummy city, and the last a target that it reaches at once.
    """
    plain = replace(weighing, one_way=False, fixed=False, has_initial=False)
    stacks = [
        _sample(plain if number == 1 else weighing, rule, cities, dummies=int(number % 3 == 2))
        for number, (cities, rule) in enumerate(zip(sizes, cycle(weighing.rules)))
    ]
    problem_batch = join(stacks)
    problem_batch.targets[-1] = NEVER if len(problem_batch) > 2 else -1
    if weighing.tabled:
        return problem_batch
    # Neighbours that come with a stack, as a cell's do, leave it without a table.
    device_problems, rows = (
        DeviceProblems(problem_batch, len(problem_batch), cpu, True),
        np.arange(len(problem_batch)),
    )
    device_problems.load(rows, rows)
    assert device_problems.neighbours
    lists = device_problems.neighbours.fields
    return replace(problem_batch, lists=(lists["cities"], lists["distances"]))


def _sample(weighing: WeightKind, rule: int, cities: int, dummies: int) -> ProblemBatch:
    located, scale = cities - dummies, 1 if weighing.narrow else WIDE_SCALE
    values: Any = _points(rule, located) * scale
    if rule == TABLE:
        steps = values[:, None] - values
        table = np.abs(steps).sum(axis=2) + weighing.one_way * np.maximum(0, steps[..., 0])
        values = np.pad(table, (0, dummies)).astype(np.int32)
    chains = [[2, 3, 4, 5], [7, 8], [cities - 1, 0]] * weighing.fixed
    numbers = {
        "cities": cities,
        "rules": rule,
        "symmetric": not weighing.one_way,
        "located": located,
        "fixed": sum(len(chain) - 1 for chain in chains),
        "largest": 4 * max(SPANS) * scale,
        "targets": -1,
        "has_initial": weighing.has_initial,
    }
    arrays: dict[str, Any] = {name: np.array([value], np.int64) for name, value in numbers.items()}
    return ProblemBatch(
        **arrays,
        values=values.reshape(1, -1),
        partners=partners_of(chains, cities, not weighing.one_way).astype(np.uint16).reshape(1, -1),
        units=np.ones((1, 1)),
        initial_tours=np.arange(cities, dtype=np.uint16)[None],
    )


def _points(rule: int, count: int) -> F64:
    steps = np.arange(count, 2 * count)[:, None]
    spans = np.array(SPANS[: 3 if rule >= SPATIAL else 2])
    points: F64 = steps ** np.array([2, 3, 4][: len(spans)]) % spans * 37 % spans - spans / 2
    if rule >= ROUNDED_ARC:
        points *= max(SPANS) / np.sqrt((points * points).sum(axis=1, keepdims=True))
    return points
