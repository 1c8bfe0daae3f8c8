import json
import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

import gpuga
from gpuga.cpu.runtime import programs
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.devices.parity_cases import LONG, MIXED, all_cases
from gpuga.devices.parity_instances import WeightKind
from gpuga.search import pacer
from gpuga.settings.job import make_job
from gpuga.settings.operators import ROLES
from tests.support import job_difference, one_way, plane

ROOT = Path(__file__).parents[3]


def all_options():
    """The operators that the doctor tries, a route, and EAX through both its phases."""
    for case in all_cases():
        if case.scale != LONG and case.weight_kind == WeightKind():
            sizes = (21, 4) if case.scale == MIXED else (1100, 2)
            options = dict(
                zip((*ROLES, "population", "generations"), case.operators + sizes, strict=True)
            )
            yield options | {"diversity": case.diversity}
    yield {"crossover": "pmx", "population": 21, "generations": 4, "start": 3, "end": 7}
    yield {
        "crossover": "eax:children=500",
        "population": 10,
        "generations": 30,
        "initial": range(45),
    }


def small(case):
    return {
        **case,
        "population": min(case["population"], 45),
        "generations": min(case["generations"], 12),
    }


def outcomes():
    """Every kernel, on a symmetric problem and on a one-way one."""
    runs = [(plane(45), small(case)) for case in all_options()]
    runs += [
        (one_way(20), {"population": 6, "crossover": "eax:children=500", "local_search": search})
        for search in ("none", "3-opt")
    ]
    results = [
        gpuga.solve(problem, seed=2**40 + 1, device="cpu", **options) for problem, options in runs
    ]
    return json.dumps([(result.tour, result.history.tolist()) for result in results])


def run_python(code, folder=ROOT, **variables):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | variables,
        text=True,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("seeds", [[1], [1, 2, 3], [1, 2]])
def test_the_number_of_threads_changes_nothing(monkeypatch, seeds):
    monkeypatch.setattr(programs, "COST_PER_THREAD", 1)
    monkeypatch.setattr(programs, "COST_PER_BLOCK", 100)
    with ExitStack() as stack:
        devices = [stack.enter_context(closing(CpuDevice(threads))) for threads in (1, 2, 5)]
        for options in all_options():
            assert job_difference(make_job(plane(45), options), seeds, devices) is None


@pytest.mark.slow
def test_the_interpreter_gives_the_same_results():
    # It also checks every index, which compiled kernels do not.
    code = "from tests.cpu.runtime.test_runtime import outcomes; print(outcomes())"
    assert run_python(code, NUMBA_DISABLE_JIT="1") == outcomes()


@pytest.mark.parametrize(
    "options", [{}, {"crossover": "ox", "local_search": "or-opt", "selection": "variance"}]
)
def test_slicing_a_slow_generation_changes_nothing(monkeypatch, options):
    options = {"population": 14, "generations": 4, "seed": 1, **options}
    whole = gpuga.solve(plane(120), **options)
    monkeypatch.setattr(pacer, "TIME_SLICE_SECONDS", 1e-9)
    monkeypatch.setattr(pacer, "COST_PER_TIME_SLICE", 1)
    assert gpuga.solve(plane(120), **options).history.tolist() == whole.history.tolist()


def threaded_tour(seed):
    return gpuga.solve(plane(200), crossover="ox", generations=20, seed=seed, threads=2).tour


def test_solves_from_several_threads_at_once():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(threaded_tour, range(6))) == list(map(threaded_tour, range(6)))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_solves_after_a_fork():
    expected = threaded_tour(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_tour, [1]).get(timeout=120) == expected


@pytest.mark.slow
def test_a_change_in_another_file_is_never_served_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "compiled"))
    shutil.copytree(
        ROOT / "gpuga", tmp_path / "gpuga", ignore=shutil.ignore_patterns("__pycache__")
    )
    code = (
        "import logging, sys, gpuga; logging.basicConfig(level='INFO', stream=sys.stdout);"
        "print(gpuga.select([1] * 99, 'random', seed=1).tolist())"
    )
    first, second = run_python(code, tmp_path), run_python(code, tmp_path)
    assert "Compiling" in first
    assert first.splitlines()[1:] == [second]
    callee = tmp_path / "gpuga/cpu/common/random.py"
    callee.write_text(callee.read_text().replace("range(10)", "range(11)"))
    assert run_python(code, tmp_path).splitlines()[-1] != second
