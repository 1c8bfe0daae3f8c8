"""Tests of the classic crossovers and mutations against textbook versions and worked examples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuga import Problem
from gpuga.cpu.common.random import BREEDING, MUTATING, draw, uniform_int
from gpuga.settings.operators import ROLES
from gpuga.state.population import Work
from tests.cpu.classic import textbook
from tests.support import (
    every_slot,
    initialised_engine,
    lengths_of,
    names,
    one_way,
    open_unchecked,
    plane,
    run_until,
    table_of,
    tours_of,
    true_lengths,
)

FIRST_GENERATION = Work(run=0, first=0, last=0, seed=1, generation=1)
SCX_COSTS = [
    [0, 75, 99, 9, 35, 63, 8],
    [51, 0, 86, 46, 88, 29, 20],
    [100, 5, 0, 16, 28, 35, 28],
    [20, 45, 11, 0, 59, 53, 49],
    [86, 63, 33, 65, 0, 76, 72],
    [36, 53, 89, 31, 21, 0, 52],
    [58, 31, 43, 67, 52, 60, 0],
]


def cities_of(text):
    return [int(city) - 1 for city in text.split()]


def first_children(problem, device, parents=None, population=60, **options):
    """For each child of the first generation: its slot, its two parents and itself."""
    plain = {"crossover_rate": 1, "mutation": "none", "selection": "random", "survival": "plus"}
    engine = initialised_engine(problem, device, population=population, **plain | options)
    pool = engine.state.pool
    if parents:
        device.store(pool.tours[0, :population], np.array(parents * (population // 2)))
    run_until(engine, "breed")
    tours, drawn = every_slot(engine, pool.tours).tolist(), device.download(pool.parents)[0]
    children = range(population, 2 * population)
    if not parents:
        stored = device.download(pool.lengths)[0]
        assert np.array_equal(stored, true_lengths(problem, tours))
    return [
        (slot, tours[drawn[place]], tours[drawn[place ^ 1]], tours[slot])
        for place, slot in enumerate(children)
    ]


def points_of(slot, cities):
    return [uniform_int(word, cities) for word in draw(FIRST_GENERATION, BREEDING, slot, 0)[2:]]


@pytest.mark.parametrize(
    ("crossover", "second", "segment", "expected"),
    [
        ("pmx", "3 7 5 1 6 8 2 4", [3, 5], "3 7 8 4 5 6 2 1"),
        ("ox", "9 3 7 8 2 6 5 1 4", [3, 6], "3 8 2 4 5 6 7 1 9"),
        ("ox", "2 4 6 8 7 5 3 1", [2, 4], "8 7 3 4 5 1 2 6"),
    ],
)
def test_worked_examples(device, crossover, second, segment, expected):
    parents = [sorted(cities_of(second)), cities_of(second)]
    cities = len(parents[0])
    born = first_children(plane(cities), device, parents, population=4000, crossover=crossover)
    children = {
        tuple(child)
        for slot, *mates, child in born
        if mates == parents and sorted(points_of(slot, cities)) == segment
    }
    assert children == {tuple(cities_of(expected))}


def test_ahmeds_example_of_scx(device):
    parents, problem = (
        [cities_of("1 5 7 3 6 4 2"), cities_of("1 6 2 4 3 5 7")],
        Problem.from_matrix(SCX_COSTS),
    )
    born = first_children(problem, device, parents, crossover="scx")
    (child,) = {tuple(child) for _, *mates, child in born if mates == parents}
    assert list(child) == cities_of("1 5 7 2 4 3 6")
    assert problem.length(child) == 266


@pytest.mark.parametrize("crossover", names("crossover", "classic"))
@pytest.mark.parametrize("problem", [plane(4), plane(40, span=8), one_way(37, span=9)], ids=repr)
def test_every_child_is_the_textbooks(device, crossover, problem):
    costs = table_of(problem)
    for slot, first, second, child in first_children(problem, device, crossover=crossover):
        point, other = points_of(slot, problem.cities)
        segment = (min(point, other), max(point, other) + 1)
        if crossover == "erx":
            assert textbook.obeys_erx(first, second, child, problem.symmetric)
            continue
        rest = {
            "one-point": (point + 1,),
            "ox": segment,
            "pmx": segment,
            "scx": (costs,),
            "greedy": (costs, point, problem.symmetric),
        }[crossover]
        assert child == getattr(textbook, crossover.replace("-", "_"))(first, second, *rest)


@pytest.mark.parametrize("mutation", names("mutation", "classic"))
def test_every_mutation_does_what_its_name_says(device, mutation):
    options = {"crossover": "ox", "crossover_rate": 0, "mutation": mutation, "mutation_rate": 1}
    changed = 0
    for slot, parent, _, child in first_children(one_way(45), device, **options):
        words = draw(FIRST_GENERATION, MUTATING, slot, 0)
        origin = uniform_int(words[0], 45)
        target = [position for position in range(45) if position != origin][
            uniform_int(words[1], 44)
        ]
        segment, expected = slice(min(origin, target), max(origin, target) + 1), list(parent)
        if mutation == "swap":
            expected[origin], expected[target] = parent[target], parent[origin]
        elif mutation == "inversion":
            expected[segment] = parent[segment][::-1]
        elif mutation == "insertion":
            expected.insert(target, expected.pop(origin))
        elif mutation == "scramble":
            expected[segment] = child[segment]
        assert child == expected
        changed += child != parent
    assert changed == 0 if mutation == "none" else changed > 50


@pytest.mark.parametrize("rate", ["crossover_rate", "mutation_rate"])
def test_rates_are_per_tour(device, rate):
    options = {"crossover": "greedy", "mutation": "swap", "crossover_rate": 0, "mutation_rate": 0}
    born = first_children(plane(12), device, population=2000, **options | {rate: 0.3})
    share = np.mean([child != parent for _, parent, _, child in born])
    assert share == pytest.approx(0.3, abs=4 * (0.3 * 0.7 / 2000) ** 0.5)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    problem=st.builds(
        lambda make, cities: make(cities), st.sampled_from([plane, one_way]), st.integers(4, 70)
    ),
    seed=st.integers(0, 2**63 - 1),
    options=st.fixed_dictionaries(
        {role: st.sampled_from(names(role, "classic")) for role in ROLES[:-1]}
        | {"population": st.integers(2, 40)}
    ),
)
@pytest.mark.slow
def test_populations_hold_only_permutations_with_true_lengths(problem, seed, options):
    engine = initialised_engine(
        problem, open_unchecked("cpu"), [seed], mutation_rate=0.5, **options
    )
    engine.advance(6)
    assert np.array_equal(lengths_of(engine), true_lengths(problem, tours_of(engine)))
