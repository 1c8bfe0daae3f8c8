"""Collaborative selection against a slow version that keeps the whole family tree."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pytest

from gpuga.cpu.common.random import BREEDING, MUTATING, draw
from gpuga.state.population import Work
from tests.cpu.selection.test_selection import collaborative
from tests.support import initialised_engine, lengths_of, plane

SIZE, HALF = 12, 2**31


@dataclass(eq=False)
class Tour:
    length: int
    parents: tuple = ()
    age: int = field(default_factory=count().__next__)

    def line_opt(self):
        ancestors, waiting = set(), list(self.parents)
        while waiting:
            if (ancestor := waiting.pop()) not in ancestors:
                ancestors.add(ancestor)
                waiting += ancestor.parents
        return min(ancestors or [self], key=lambda tour: (tour.length, tour.age))


def step_through(engine):
    """Run a generation one launch at a time."""
    for launch in engine.plan:
        engine.device.prepare([launch], engine.state.runs, 1).run()
        yield launch


def check_wheel(device, launch, members):
    totals = device.download(launch.arguments[1].weights)[0]
    expected = collaborative(
        [tour.length for tour in members], [tour.line_opt().age for tour in members]
    )
    assert np.diff(totals, prepend=0) / totals[-1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "survival",
    [
        "generational:elite=0",
        "generational:elite=1",
        "generational:elite=4",
        "plus",
        "steady-state",
    ],
)
def test_classic_lineopts_follow_the_family_tree(device, survival):
    options = {"crossover": "ox", "crossover_rate": 0.5, "mutation_rate": 0.5, "population": SIZE}
    # With so small a span, many different ancestors have equal lengths.
    engine = initialised_engine(
        plane(9, span=6), device, selection="collaborative", survival=survival, **options
    )
    pool = engine.state.pool
    by_row = {row: Tour(length) for row, length in enumerate(lengths_of(engine))}
    for generation in range(1, 16):
        work = Work(0, 0, 0, seed=1, generation=generation)
        for launch in step_through(engine):
            rows, lengths, parents = (
                device.download(each)[0] for each in (pool.rows, pool.lengths, pool.parents)
            )
            if launch.kernel == "selection.wheel.spin":
                check_wheel(device, launch, [by_row[row] for row in rows[:SIZE]])
            for slot in launch.items:
                if "breed" in launch.kernel:
                    crossed = draw(work, BREEDING, slot, 0)[0] < HALF
                    mates = (parents[slot - SIZE], parents[slot - SIZE ^ crossed])
                    by_row[rows[slot]] = Tour(
                        lengths[slot], tuple(by_row[rows[mate]] for mate in mates)
                    )
                elif "mutate" in launch.kernel and draw(work, MUTATING, slot, 0)[2] < HALF:
                    by_row[rows[slot]] = Tour(lengths[slot], (by_row[rows[slot]],))


def test_eax_lineopts_follow_the_family_tree(device):
    engine = initialised_engine(
        plane(60), device, selection="collaborative", population=SIZE, local_search="none"
    )
    members = [Tour(length) for length in lengths_of(engine)]
    for _ in range(6):
        for launch in step_through(engine):
            if launch.kernel == "selection.wheel.spin":
                check_wheel(device, launch, members)
        mates = device.download(engine.state.pool.parents)[0]
        members = [
            tour if length == tour.length else Tour(length, (tour, members[mate]))
            for tour, mate, length in zip(members, mates, lengths_of(engine), strict=True)
        ]
    assert len({tour.line_opt() for tour in members}) < SIZE
