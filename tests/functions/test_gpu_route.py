"""Compiled functions on a GPU: linking with the real compilers, and the kernels on the emulator."""

import logging
import math
import re
from contextlib import ExitStack
from functools import cache, partial
from itertools import product

import numpy as np
import pytest

import gpuga
from gpuga.cuda import launcher
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu
from gpuga.devices import function_check
from gpuga.devices.parity import limit_variants
from gpuga.devices.parity_cases import MIXED
from gpuga.devices.sample_functions import SAMPLES
from gpuga.errors import MissingCompilerError
from gpuga.functions import gpu_build
from gpuga.functions.slices import assign_slice
from gpuga.schemes.user.compiled import KERNELS, entry_of
from gpuga.settings.choice import choose
from gpuga.settings.job import make_job
from tests.cuda.test_compile import ARCHITECTURES
from tests.emulator import linked as stand_in
from tests.functions.samples import OPERATORS, waiting
from tests.support import job_difference, open_unchecked, plane

pytestmark = [pytest.mark.cuda, pytest.mark.slow]

WAITING = partial(waiting, weight=np.linspace(1, 2, 70))
SMALL = {"population": 6, "generations": 2, "seed": 1}


@pytest.fixture(autouse=True)
def _nothing_remembered(monkeypatch):
    monkeypatch.setattr(function_check, "_passed", {})
    function_check._announce.cache_clear()


def linked(role, function, capability=75, output="cubin"):
    return gpu_build.link(entry_of(choose(role, function))[0], KERNELS[role], capability, output)


@pytest.mark.parametrize(
    ("role", "architecture"),
    sorted({*product(SAMPLES, ["sm_75"]), *product(["objective"], ARCHITECTURES)}),
)
def test_each_role_and_each_architecture_links(role, architecture):
    cubin = linked(role, SAMPLES[role], int(architecture.removeprefix("sm_")))
    assert cubin.startswith(b"\x7fELF")
    assert f".text.{KERNELS[role]}".encode() in cubin


def test_the_linked_function_is_inlined_checked_and_rounds_like_the_cpu():
    @gpuga.compiled
    def formula(tour, a=1.5, b=2.5):
        if tour[12345] == 54321:
            raise ValueError
        return math.sqrt(a * tour[0] + b) / b

    ptx = linked("objective", formula, output="ptx").decode()
    assert not re.search(r"\b(call|fma)\b|approx|\.ftz", ptx)
    assert all(f"{name}.rn.f64" in ptx for name in ("mul", "add", "sqrt", "div"))
    # The bounds check, the raise and the test for a zero divisor all skip the rest of the function.
    tests = (r"s64\s.*, 1234[56]", r"s32\s.*, 54321", r"f64\s.*, 0d0+")
    exits = [re.search(rf"setp\.\w+\.{test};\s+@%p\d+ bra\s+(\S+);", ptx)[1] for test in tests]
    assert len(set(exits)) == 1


def test_slices_are_assigned_as_numpy_does():
    starts, steps = range(10), (1, -1, 2, -2)
    for start, step, other, other_step, count in product(starts, steps, starts, steps, range(5)):
        found, expected = np.arange(10), np.arange(10)
        if min(len(found[start::step]), len(found[other::other_step])) < count:
            continue
        expected[start::step][:count] = expected[other::other_step][:count].copy()
        try:
            assign_slice(found[start::step], slice(count), found[other::other_step][:count])
        except ValueError:
            assert abs(step) != abs(other_step)
        else:
            assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("mode", ["fast", "memory", "races"])
def test_the_kernels_agree_with_the_cpu(emulator, mode):
    options = SMALL | OPERATORS | {"objective": WAITING, "start": 5, "end": 2, "mutation_rate": 0.5}
    with emulator.settings(mode=mode), ExitStack() as stack:
        devices = [open_unchecked("cpu"), *map(CudaDevice, limit_variants(find_gpu(0), MIXED))]
        for device in devices:
            stack.callback(device.close)
        for survival in ("plus", "steady-state"):
            job = make_job(plane(37), options | {"survival": survival})
            assert job_difference(job, [1, 2], devices) is None


def test_a_batch_of_problems_agrees_with_the_cpu():
    problems = [plane(cities, cities) for cities in (20, 22, 21)]
    options = SMALL | OPERATORS | {"objective": WAITING, "open": True}
    on_cpu, on_gpu, on_either = (
        [(each.tour, each.objective) for each in gpuga.solve_many(problems, device=on, **options)]
        for on in ("cpu", "cuda", "auto")
    )
    assert on_cpu == on_gpu == on_either


def test_generations_need_no_more_of_the_host_than_with_built_in_operators(emulator):
    def counted(**options):
        totals = []
        for generations in (1, 20, 40):  # the first solve checks the GPU
            with emulator.counting() as counts:
                gpuga.solve(
                    plane(12), device="cuda", population=4, generations=generations, **options
                )
            totals.append(np.array([counts.copies, counts.synchronisations, counts.allocations]))
        return (totals[2] - totals[1]).tolist()

    assert counted(objective=WAITING, **OPERATORS) == counted(crossover="ox")


@gpuga.compiled
def decaying(tour):
    return math.exp(-tour[1] / 7)


@pytest.mark.parametrize(
    ("objective", "error", "is_accepted"),
    [(WAITING, 1, False), (decaying, 1, True), (decaying, 2**40, False)],
)
def test_only_an_inexact_function_may_differ_and_only_in_its_last_bits(
    objective, error, is_accepted, emulator, monkeypatch, caplog
):
    if not emulator.emulated:
        emulator.skip()
    wrong = f"reinterpret_cast<i64*>(frame)[RESULT] += {error}; return 0;"
    monkeypatch.setattr(stand_in, "ENTRY_POINT", stand_in.ENTRY_POINT.replace("return 0;", wrong))
    monkeypatch.setattr(launcher, "_linked_module", cache(launcher._linked_module.__wrapped__))
    solve = partial(gpuga.solve, plane(9), objective=objective, **SMALL)
    with caplog.at_level(logging.WARNING, "gpuga"):
        if is_accepted:
            assert solve(device="cuda").device == "cuda:0"
            assert "decaying uses exp, whose last bit may differ" in caplog.text
            return
        with pytest.raises(gpuga.DeviceError, match="disagrees with the CPU on the objective"):
            solve(device="cuda")
        assert solve(device="auto").device == "cpu"


@gpuga.compiled
def allocating(tour):
    return np.sort(tour)[-1]


def test_a_function_that_only_the_cpu_can_run_is_refused_or_runs_there(caplog):
    solve = partial(gpuga.solve, plane(9), objective=allocating, **SMALL)
    with pytest.raises(gpuga.InputError, match="allocating does not compile for the GPU"):
        solve(device="cuda")
    assert (solve(device="auto").device, solve(device="auto").objective) == ("cpu", 8)
    assert "Running on the CPU, since the objective" in caplog.text


def test_without_numba_cuda_the_error_names_the_extra(monkeypatch):
    monkeypatch.setattr(gpu_build, "find_spec", lambda name: None)
    gpu_build.check_compilers.cache_clear()
    solve = partial(gpuga.solve, plane(9), objective=WAITING, **SMALL)
    with pytest.raises(MissingCompilerError, match=r"needs numba-cuda.*extra cuda12"):
        solve(device="cuda")
    assert solve(device="auto").device == "cpu"
