"""Many problems, and one problem's cells, on Dask: the answers are those of one device."""

import json

import numpy as np
import pytest

import gpuga
from tests.cli.running import gpuga as command

FACTS = ("tour", "length", "generations", "evaluations", "stop_reason", "lower_bound", "proved")
POINTS = np.random.default_rng(0).random((400, 2))


def many(**options):
    problems = np.split(POINTS, [3, 30, 60, 100, 150, 200, 300])
    return list(gpuga.solve_many(problems, seed=1, device="cpu", **options))


def proofs(**options):
    return many(prove=True, population=4, generations=0, **options)


def cells(**options):
    split = {"split": "cells:size=60", "generations": 2}
    return [gpuga.solve(POINTS, seed=1, device="cpu", **split, **options)]


def facts(results):
    return [[getattr(each, name) for name in FACTS] + each.history.tolist() for each in results]


@pytest.mark.slow
@pytest.mark.parametrize("solve", [many, proofs, cells])
def test_a_running_cluster_gives_the_same_answers(solve, cluster):
    assert facts(solve(scheduler=cluster.address)) == facts(solve())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "arguments"),
    [
        ((16, 25, 2), ["solve-many"]),
        ((400, 2), ["solve", "--split", "cells:size=60", "--generations", "2"]),
    ],
)
def test_two_local_workers_give_the_same_answers(shape, arguments):
    np.save("points.npy", POINTS.reshape(shape))
    flags = [*arguments, "points.npy", "--seed", "1", "--device", "cpu", "--json"]
    here, spread = command(*flags), command(*flags, "--workers", "2")
    assert "Starting 2 workers" in spread.stderr
    assert [[json.loads(line)[name] for name in FACTS] for line in spread.stdout.splitlines()] == [
        [json.loads(line)[name] for name in FACTS] for line in here.stdout.splitlines()
    ]
