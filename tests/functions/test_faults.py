"""A faulty compiled function gives an InputError that names it."""

import math
import re
from functools import partial

import numpy as np
import pytest

import gpuga
from gpuga import InputError, compiled
from tests.support import plane

pytestmark = pytest.mark.slow

TALLY = np.zeros(1)


def solve(**options):
    defaults = {"crossover": "ox", "population": 8, "generations": 40, "device": "cpu"}
    return gpuga.solve(plane(10), **defaults | {"mutation_rate": 1, "seed": 1} | options)


@compiled
def late_value(tour, generation, distances, fault):
    if generation < 30:
        return 1.0
    if fault == 0:
        raise ValueError("too late")
    if fault == 2:
        return distances[0, 10**9]
    return 1 / (generation - 30) if fault == 3 else math.nan if fault == 4 else -math.inf


@compiled
def late_child(first, second, child, generation, city):
    child[:] = first
    if generation == 30:
        child[child.argmin()] = city


@compiled
def late_change(tour, generation, position):
    if generation == 30:
        tour[position] = tour[0]


@compiled
def late_parent(generation, index):
    return index if generation == 30 else 0


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
@pytest.mark.parametrize(
    ("role", "function", "fault"),
    [
        ("objective", partial(late_value, fault=0), "raised"),
        ("objective", partial(late_value, fault=4), "returned NaN or -inf"),
        ("objective", partial(late_value, fault=5), "returned NaN or -inf"),
        *(
            ("crossover", partial(late_child, city=city), "made a broken tour")
            for city in (-1, 1, 10, 2**16, 2**31 - 1)
        ),
        ("mutation", partial(late_change, position=1), "made a broken tour"),
        ("mutation", partial(late_change, position=10), "raised"),
        ("mutation", partial(late_change, position=-11), "raised"),
        *(
            ("selection", partial(late_parent, index=index), "out of the range 0 to 7")
            for index in (-1, 8, 2**32)
        ),
    ],
)
def test_a_late_fault_is_reported_with_its_generation(role, function, fault, device):
    with pytest.raises(InputError, match=f"the {role} .*late_.*{fault}.* in generation 30"):
        solve(**{role: function}, device=device, generations=30)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (0, "ValueError in generation 30: too late"),
        (2, "IndexError in generation 30: index is out of bounds"),
        (3, "ZeroDivisionError in generation 30"),
    ],
)
def test_the_cpu_reports_the_exception_itself(fault, message):
    with pytest.raises(InputError, match=f"late_value raised {message}"):
        solve(objective=partial(late_value, fault=fault))


def complains(tour):
    if tour[0] == 0:
        raise ValueError(len(tour))
    return 0


def counts(tour):
    TALLY[0] += 1


def overwrites(tour, distances):
    distances[0, 1] = 0


@pytest.mark.parametrize(
    ("role", "function", "message"),
    [
        ("objective", lambda tour: open(tour), "does not compile for the CPU"),  # noqa: PTH123, SIM115
        ("objective", lambda tour: tour, "must return one number"),
        ("objective", lambda tour: np.random.random(), "an argument named `rng`"),
        ("objective", lambda tour, name="x": 0, "parameter name must be a number or an array"),
        ("objective", lambda tour, lengths: 0, "argument 'lengths' that gpuga does not supply"),
        ("objective", lambda tour, rng: rng.integers(0), "raised ValueError on the initial"),
        ("objective", complains, "raised ValueError on the initial population: 10"),
        ("selection", lambda: 0.5, "must return the index of one parent"),
        ("crossover", lambda first, second: first, "crossover(first, second, child, rng)"),
        ("crossover", lambda first, second, child: None, "made a broken tour in generation 1"),
        ("mutation", lambda tour: tour[::-1], "must change its tour in place"),
        ("mutation", lambda tour, state: None, "cannot have `state`"),
        ("mutation", counts, "array function with the argument `state`"),
        ("mutation", overwrites, "may change only its tours"),
        ("survival", lambda lengths: 0, "cannot be compiled"),
        ("measures", lambda lengths: 0, "cannot be compiled"),
    ],
)
def test_an_unusable_function_is_refused(role, function, message):
    with pytest.raises(InputError, match=f"(?s){function.__name__}.*{re.escape(message)}"):
        solve(**{role: compiled(function)})


def test_only_a_function_can_be_compiled():
    with pytest.raises(InputError, match="takes a plain Python function"):
        compiled(len)
