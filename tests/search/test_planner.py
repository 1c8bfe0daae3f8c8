"""The batch planner puts every run into exactly one batch, within the limits."""

from types import SimpleNamespace

import numpy as np
import pytest

from gpuga.search import planner
from gpuga.search.planner import RunGroup, batch_key, plan_batches, runs_per_batch
from gpuga.settings.job import make_job
from tests.support import one_way, plane


@pytest.mark.parametrize("seed", range(20))
def test_each_run_is_planned_once_and_in_order_within_the_limits(monkeypatch, seed):
    monkeypatch.setattr(planner, "MAX_NUMBERS_PER_BATCH", 1000)
    rng = np.random.default_rng(seed)
    groups = [
        RunGroup(index, int(rng.integers(1, 60)), int(rng.integers(1, 400)), rng.random() < 0.5)
        for index in range(12)
    ]
    max_runs = int(rng.integers(1, 100))
    planned = []
    for batch in plan_batches(groups, max_runs):
        runs = [(owner, run) for owner, part in batch for run in range(part.start, part.stop)]
        problems = {(owner, 0 if groups[owner].shares_problem else run) for owner, run in runs}
        assert 0 < len(runs) <= max_runs
        assert sum(groups[owner].numbers for owner, _ in problems) <= 1000
        planned += runs
    assert planned == [(group.owner, run) for group in groups for run in range(group.runs)]


def test_only_similar_jobs_share_a_batch():
    def key(problem, **options):
        return batch_key(make_job(problem, {"population": 10} | options))

    assert key(plane(100), target=5) == key(plane(101, seed=1), target=9)
    different = [key(plane(100)), key(plane(200)), key(one_way(100)), key(plane(100), stall=3)]
    assert len(set(different)) == 4


@pytest.mark.parametrize(
    ("device", "runs", "size"),
    [
        ("cpu", 100_000, 100_000),
        ("cuda:0", 100_000, 25_000),
        ("cuda:0", 9000, 4500),
        ("cuda:0", 5000, 5000),
        ("cuda:0", 1, 1),
    ],
)
def test_a_local_gpu_gets_several_batches_if_each_still_fills_it(device, runs, size):
    assert runs_per_batch(runs, 1, SimpleNamespace(name=device, width=6912)) == size
