"""Kernels with several warps to an item, as in a launch too small to fill a GPU."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import Gpu, find_gpu
from gpuga.cuda.shapes import shapes_of
from gpuga.cuda.sources import constant
from gpuga.search.engine import Engine
from gpuga.settings.job import make_job
from gpuga.state.eax import BLOCK_E_SETS, SINGLE_CYCLES
from tests.support import initialised_engine, one_way, plane

pytestmark = [pytest.mark.cuda, pytest.mark.slow]

OPTIONS = {"crossover": "eax:children=3", "population": 4}
PHASES = pytest.mark.parametrize("phase", [SINGLE_CYCLES, BLOCK_E_SETS])


def evolved(problem, phase, device):
    """Two generations from a population initialised on the CPU."""
    start = initialised_engine(problem, CpuDevice(), **OPTIONS).snapshot() | {
        "phase_phase": np.array(phase)
    }
    engine = Engine.of(make_job(problem, OPTIONS), [1], device, Clock())
    engine.restore(start)
    engine.advance(2)
    return engine


@PHASES
@pytest.mark.parametrize("mode", ["memory", "races"])
@pytest.mark.parametrize(
    ("problem", "multiprocessors"),
    [(plane(2200), 1), (plane(2200), 12), (plane(300, span=30), 3), (one_way(150), 4)],
    ids=["long", "long-and-wide", "tied", "one-way"],
)
def test_teams_agree_with_the_cpu(emulator, mode, problem, multiprocessors, phase):
    expected = evolved(problem, phase, CpuDevice()).snapshot()
    assert expected["history"][-1, 1] < expected["history"][0, 1]  # some child was adopted
    with emulator.settings(mode=mode):
        variant = replace(find_gpu(0), multiprocessors=multiprocessors)
        with closing(CudaDevice(variant)) as gpu:
            np.testing.assert_equal(evolved(problem, phase, gpu).snapshot(), expected)


@PHASES
def test_more_warps_shorten_the_longest(emulator, phase):
    def longest(multiprocessors):
        variant = replace(find_gpu(0), multiprocessors=multiprocessors)
        with closing(CudaDevice(variant)) as gpu:
            engine = evolved(plane(2200), phase, gpu)
            with emulator.counting_steps() as launches:
                engine.advance()
        return {each.kernel: each.longest for each in launches}

    three_warps, twelve_warps = longest(1), longest(12)
    for kernel in ("find_cycles", "adopt_children"):
        assert twelve_warps[kernel] < three_warps[kernel]


def scoring_launch(engine):
    return next(step for step in engine.plan if step.function == "score_children")


def rough_engine(problem, phase, device, **options):
    """Without local search, children have many subtours to merge."""
    options = {"population": 4, "crossover": "eax:children=6", "local_search": "none"} | options
    engine = initialised_engine(problem, device, **options)
    device.store(engine.scheme.counters["phase_phase"], np.array([phase]))
    return engine


@PHASES
@pytest.mark.parametrize("mode", ["memory", "races"])
@pytest.mark.parametrize(
    ("problem", "options", "threads", "span"),
    [
        (plane(600), {}, 1024, 1),
        (one_way(300), {}, 32, 6),
        (plane(100, span=20), {"survival": "greedy"}, 32, 6),
    ],
    ids=["by-child", "by-pair-one-way", "by-pair-tied"],
)
def test_scoring_in_slices_agrees_with_the_cpu(
    emulator, mode, problem, options, threads, span, phase
):
    reference = rough_engine(problem, phase, CpuDevice(), **options)
    reference.advance(2)
    variant = replace(find_gpu(0), multiprocessors=1, threads_per_multiprocessor=threads)
    with emulator.settings(mode=mode), closing(CudaDevice(variant)) as gpu:
        engine = rough_engine(problem, phase, gpu, **options)
        scoring = scoring_launch(engine)
        # The cut falls within a pair's children.
        slices = [replace(scoring, items=part) for part in (range(14), range(14, 24))]
        assert [shapes_of(each, variant, 1)[0].span for each in slices] == [span, span]
        index = engine.plan.index(scoring)
        engine.plan[index : index + 1] = slices
        engine.advance(2)
        np.testing.assert_equal(engine.snapshot(), reference.snapshot())


def test_a_large_batch_scores_each_pair_in_one_block():
    scoring = scoring_launch(initialised_engine(plane(100), CpuDevice(), population=50))
    a100 = Gpu(0, "A100", 0, 108, 2048, 164 * 1024, 48 * 1024)
    assert [shape.blocks for shape in shapes_of(scoring, a100, 500)] == [50]
    assert [shape.blocks for shape in shapes_of(scoring, a100, 1)] == [50 * 30]


def locally_optimal(problem, device, local_search="3-opt"):
    device.work_quantum = 100  # so that the search also pauses and resumes
    return initialised_engine(problem, device, population=2, local_search=local_search).snapshot()


@pytest.mark.parametrize("mode", ["memory", "races"])
@pytest.mark.parametrize("warps", [1, 3, 12])
@pytest.mark.parametrize(
    ("problem", "local_search"),
    [(plane(150, span=15), "3-opt"), (plane(5), "2-opt"), (one_way(90), "or-opt")],
    ids=["tied", "fewer-edges-than-warps", "one-way"],
)
def test_local_search_by_a_team_agrees_with_the_cpu(
    emulator, monkeypatch, mode, warps, problem, local_search
):
    expected = locally_optimal(problem, CpuDevice(), local_search)
    with emulator.settings(mode=mode), closing(gpu_with_teams_of(warps, monkeypatch)) as gpu:
        np.testing.assert_equal(locally_optimal(problem, gpu, local_search), expected)


def gpu_with_teams_of(warps, monkeypatch):
    limits = {"MAX_WARPS_PER_TEAM": warps}
    monkeypatch.setattr("gpuga.cuda.shapes.constant", lambda name: limits.get(name, constant(name)))
    return CudaDevice(replace(find_gpu(0), multiprocessors=2))


def test_a_team_shortens_the_local_search_of_one_tour(emulator, monkeypatch):
    def steps(warps):
        gpu = gpu_with_teams_of(warps, monkeypatch)
        with closing(gpu), emulator.counting_steps() as launches:
            initialised_engine(plane(400), gpu, population=2)
        return sum(each.longest for each in launches if each.kernel == "improve_tours")

    assert steps(12) < steps(1) / 2
