"""`gpuga doctor` covers every kernel path, and a job takes no path that was not checked first."""

from contextlib import contextmanager

import numpy as np
import pytest

import gpuga
from gpuga.cuda import device, sources
from gpuga.cuda.gpus import find_gpu, import_cupy
from gpuga.devices import parity, self_check
from gpuga.devices.diagnosis import examine
from gpuga.search.engine import Engine
from gpuga.state import population
from gpuga.state.plan import PerRun
from gpuga.state.population import RUNNING, Weights
from tests.support import one_way, plane

pytestmark = pytest.mark.cuda

TABLES = {population.TABLE, population.NARROW_TABLE}
FORMULAS = set(range(population.ROUNDED, population.ARC_ABOVE + 1))
KERNELS = {
    kernel: signature
    for module in sources.module_names()
    for kernel, signature in sources.signatures(module).items()
}
SMALL = {"crossover": "ox", "population": 4, "generations": 1}


@pytest.fixture(autouse=True)
def _nothing_remembered(monkeypatch, tmp_path):
    monkeypatch.setenv("GPUGA_CACHE", str(tmp_path))


def paths_of(launch, shape, running):
    """Yield a label for each property of a launch that selects a code path in its kernel."""
    if not shape.workspaces:
        yield "many tiles" if shape.blocks > 1 else "one tile"
    else:
        memory = "shared" if shape.shared_bytes else "global" if shape.workspace_bytes else "no"
        yield f"{memory} scratch, {'one warp' if shape.threads == 32 else 'many warps'}"
        yield from ["striding"] * (shape.blocks * shape.workspaces < len(launch.items))
    yield from ["pauses"] * (launch.pause_flags is not None)
    for each in launch.arguments:
        if isinstance(each, PerRun) and each.kind is Weights:
            problems = [each.of_run(run) for run in running]
            for weights in problems:
                yield int(weights.rule)
                yield "two-way" if weights.symmetric else "one-way"
                yield from ["fixed"] * bool(weights.fixed)
                yield from ["dummy"] * bool(weights.real_cities < weights.cities)
            yield from ["mixed sizes"] * (len({weights.cities for weights in problems}) > 1)


@contextmanager
def recording_paths(paths):
    make, run = device.GraphProgram.__init__, device.GraphProgram.run

    def make_and_keep(program, gpu, launches, runs):
        make(program, gpu, launches, runs)
        program.about = device._shape_with_scratch(gpu, launches, len(runs.seeds))[0], gpu, runs

    def record_and_run(program, times=1):
        shaped, gpu, runs = program.about
        running = np.flatnonzero(gpu.download(runs.status) == RUNNING)
        for launch, shape in shaped * bool(len(running)):
            paths().update((shape.kernel, path) for path in paths_of(launch, shape, running))
        run(program, times)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(device.GraphProgram, "__init__", make_and_keep)
        patch.setattr(device.GraphProgram, "run", record_and_run)
        yield


@pytest.mark.slow
def test_the_doctor_reaches_every_kernel_rule_and_shape(monkeypatch):
    paths, stops, release = set(), set(), Engine.release

    def record_and_release(search, runs):
        if search.device.name != "cpu" and RUNNING in search.status:  # others go on beside them
            stops.update(search.status[runs].tolist())
        return release(search, runs)

    monkeypatch.setattr(Engine, "release", record_and_release)
    with recording_paths(lambda: paths):
        assert [finding.works for finding in examine()[:2]] == [True, True]
    taken = {kernel: {path for each, path in paths if each == kernel} for kernel in KERNELS}
    assert [kernel for kernel in KERNELS if not taken[kernel]] == []
    assert stops >= {population.REACHED_TARGET, population.OUT_OF_GENERATIONS}

    features = {"one-way", "two-way", "fixed", "dummy", "mixed sizes"}
    for kernel in (
        "build_initial_tours",
        "improve_tours",
        "score_children",
        "breed_greedy",
        "repair_tours",
    ):
        assert taken[kernel] >= TABLES | FORMULAS | features, kernel
    assert taken["fill_table"] >= TABLES | FORMULAS | {"dummy"}
    assert taken["choose_neighbours"] >= TABLES | features
    assert "pauses" in taken["improve_tours"]
    for kernel, signature in KERNELS.items():
        # average_objective has one item for each run, so it never gets a second warp.
        if signature.shape not in ("PerThread", "PerSortTile") and kernel != "average_objective":
            has_space = any(struct.endswith("Space") for struct in signature.structs)
            memories = ("shared", "global") if has_space else ("no",)
            shapes = {f"{m} scratch, {w}" for m in memories for w in ("one warp", "many warps")}
            assert taken[kernel] >= shapes | ({"striding"} if has_space else set()), kernel
    for kernel in (
        "update_best",
        "close_generation",
        "summarise_pairs",
        "accumulate",
        "sort_pairs",
    ):
        assert taken[kernel] >= {"one tile", "many tiles"}, kernel


def by_lineage(lengths, lineage, entropies):
    return 1 / lengths


GLOBE = gpuga.Problem.from_coordinates(
    np.random.default_rng(0).random((20, 2)) * 80, metric="haversine"
)
JOBS = {
    "one-way path": lambda **on: gpuga.solve(one_way(30), start=3, end=5, population=5, **on),
    "globe": lambda **on: gpuga.solve(
        GLOBE, crossover="erx", selection="sus", population=600, **on
    ),
    "long": lambda **on: gpuga.solve(plane(4100, metric="ATT"), population=2, split="none", **on),
    "cells": lambda **on: gpuga.solve(plane(200), split="cells:size=50", population=4, **on),
    "many": lambda **on: gpuga.solve_many([plane(20), plane(25, metric="MAN_2D")], **on),
    "functions": lambda **on: gpuga.solve(
        plane(9),
        selection=by_lineage,
        crossover="pmx",
        mutation=lambda tours: tours,
        population=4,
        **on,
    ),
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.slow
def test_a_job_takes_only_paths_that_were_checked_first(monkeypatch, job):
    checked, used, check, checking = set(), set(), self_check._check, []

    def check_apart(*arguments):
        assert used <= checked
        checking.append(True)
        check(*arguments)
        checking.clear()

    monkeypatch.setattr(self_check, "_check", check_apart)
    with recording_paths(lambda: checked if checking else used):
        JOBS[job](device="cuda", generations=1, seed=1)
    assert used
    assert used - checked == set()


@pytest.mark.parametrize("mode", ["memory", "races"])
@pytest.mark.slow
def test_no_kernel_overruns_or_races(emulator, monkeypatch, mode):
    limit_variants = parity.limit_variants
    # Together, the first and last variants cover every launch shape and both kinds of memory.
    monkeypatch.setattr(
        parity, "limit_variants", lambda *arguments: limit_variants(*arguments)[::3]
    )
    with emulator.settings(mode=mode, seed=2):
        self_check.check_in_full(find_gpu(0))


@pytest.mark.parametrize(
    ("old", "new", "broken", "spared"),
    [
        ("mating.other_point) + 1", "mating.other_point)", {}, {"crossover": "erx"}),
        ("square / 10.0", "square / 9.0", {"metric": "ATT"}, {"metric": "CEIL_2D"}),
        ("positions[end] < position", "positions[end] > position", {"end": 2}, {}),
        ("2 * (pair.ports[index] & 1) - 1", "0", {"crossover": "eax"}, {}),
    ],
    ids=["an operator", "a rule", "fixed edges", "the second phase"],
)
@pytest.mark.slow
def test_a_wrong_path_fails_the_jobs_that_take_it(
    rewrite_kernels, caplog, old, new, broken, spared
):
    rewrite_kernels(old, new)
    points = plane(8).values
    assert gpuga.solve(points, device="cuda", **SMALL | spared).device == "cuda:0"
    with pytest.raises(gpuga.DeviceError, match="disagrees with the CPU"):
        gpuga.solve(points, device="cuda", **SMALL | broken)
    assert gpuga.solve(points, **SMALL | broken).device == "cpu"
    assert [each.levelname for each in caplog.records if "disagrees" in each.message] == ["WARNING"]


def test_a_pass_is_remembered_by_path_and_by_compiler(monkeypatch):
    checks = []
    monkeypatch.setattr(self_check, "case_difference", lambda case, _: checks.append(case))

    def checks_for(problem, **options):
        checks.clear()
        self_check._passed.clear()  # as in a new process
        gpuga.solve(problem, device="cuda", **SMALL | options)
        return len(checks)

    assert checks_for(plane(8)) == 1
    assert checks_for(plane(30), selection="tournament:k=5", population=9) == 0
    assert checks_for(one_way(8)) == 1
    monkeypatch.setattr(import_cupy().cuda.nvrtc, "getVersion", lambda: (12, 99))
    assert checks_for(plane(8)) == 1
