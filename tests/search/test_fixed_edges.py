import shutil
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import gpuga
from tests.cli.running import SAMPLES, solved
from tests.support import names

FIXED = [(0, 1), (1, 2), (7, 5), (9, 11)]
RNG = np.random.default_rng(0)
PROBLEMS = [
    gpuga.Problem.from_coordinates(RNG.random((40, 2)), fixed_edges=FIXED),
    gpuga.Problem.from_matrix(RNG.random((40, 40)), fixed_edges=FIXED),
]
SETTINGS = [
    {},
    {"crossover": "ox", "local_search": "3-opt"},
    {"crossover": "ox", "survival": "steady-state", "mutation_rate": 0.8},
    *({"crossover": name, "mutation_rate": 0.5} for name in names("crossover", "classic")),
]


@pytest.mark.slow
@pytest.mark.parametrize("problem", PROBLEMS, ids=repr)
@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_every_member_of_every_generation_has_every_fixed_edge(device, problem, options):
    def check(now):
        for tour in now.population():
            following = np.roll(tour, -1)[np.argsort(tour)]
            for one, other in [*FIXED, (40, 3), (20, 40)]:
                assert following[one] == other or (problem.symmetric and following[other] == one)
        assert now.best == pytest.approx(problem.length(now.best_tour(), open=True))

    route = {"start": 3, "end": 20, "population": 9, "generations": 6, "seed": 1}
    result = gpuga.solve(problem, device=device.name, callback=check, **route, **options)
    assert (np.diff(result.history["best"]) <= 0).all()
    assert result.history["best"][-1] == result.length


def test_the_best_tour_with_the_fixed_edges_is_found():
    problem = gpuga.Problem.from_matrix(RNG.random((8, 8)), fixed_edges=[(0, 1), (1, 2), (7, 5)])
    tours = ((0, 1, 2, *rest) for rest in permutations(range(3, 8)))
    valid = (tour for tour in tours if tour.index(5) == tour.index(7) + 1)
    assert gpuga.solve(problem, seed=1).length == min(map(problem.length, valid))


def test_more_generations_never_give_a_longer_path():
    flags = ["--start", "Paris", "--end", "Zürich", "--crossover", "pmx", "--population", 16]
    lengths = [
        solved(SAMPLES / "towns.csv", *flags, "--seed", 5, "--generations", count)["length"]
        for count in range(10)
    ]
    assert lengths == sorted(lengths, reverse=True)


def test_a_checkpoint_of_format_1_gets_its_fixed_ends(tmp_path):
    """Never regenerate this file: most of its tours lack an end, and its lengths have a bonus."""
    folder = Path(__file__).with_name("checkpoints")
    path = shutil.copy(folder / "ends-1.npz", tmp_path)
    result = gpuga.solve(folder / "cities.csv", checkpoint=path, generations=9)
    assert (result.tour[0], result.tour[-1], result.generations) == (2, 5, 9)
    assert result.history["best"][-1] == result.length
    assert result.history["mean"][4] == pytest.approx(193_249.2168)  # as that release reported it
