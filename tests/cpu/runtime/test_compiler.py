"""Compiling is quick by construction, and survives its cache and another release of Numba."""

import logging
import math
import runpy
import sys
import threading
from types import FunctionType

import numba
import numpy as np
import pytest
from numba.core import event

import gpuga
from gpuga.cpu.runtime import back_end, compiler, front_end, kernel_cache, numba_internals
from gpuga.cpu.runtime.compile_watcher import COMPILE_WATCHER
from gpuga.cpu.runtime.compiler import address_of, compiled, inline, load_kernels
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cpu.runtime.programs import _REPLAY_TYPE
from gpuga.devices.parity import instances_for, snapshots_of
from gpuga.devices.parity_cases import all_cases
from gpuga.state.struct import F64, I64, Struct, pack

pytestmark = pytest.mark.skipif(compiler.INTERPRETED, reason="nothing is compiled")


class Given(Struct):
    one: int
    other: int
    real: float


class Found(Struct):
    wholes: I64
    reals: F64


@inline
def pair_of(one: int, other: int) -> tuple[int, int]:
    return one, other


@compiled
def total(start: int, stop: int) -> int:
    found, last = 0, -7
    for last in range(start, stop):
        for inner in range(last):
            found += inner
    for stepped in range(stop, start, -2):
        found += stepped
    return 100 * found + last


def sample(given: Given, found: Found) -> None:
    one, other, real, wholes = given.one, given.other, given.real, found.wholes
    wholes[0], wholes[1] = min(one, other), max(one, other, 2)
    wholes[2], wholes[3] = int(real), int(one < other)
    wholes[4], wholes[5] = total(one, other), total(stop=3, start=1)
    wholes[6], wholes[7] = pair_of(one, other)[1], pair_of(one, 5)[-1] + abs(one) ** 2
    found.reals[0], found.reals[1] = min(real, one), max(math.sqrt(abs(real)), 1.5)


def assert_works(kernel, given=None):
    """The interpreter is the reference."""
    given = given or Given(2, 9, -3.7)
    found, expected = (Found(np.zeros(8, np.int64), np.zeros(2)) for _ in range(2))
    sample(given, expected)
    structs = [pack(each, lambda array: array.ctypes.data) for each in (given, found)]
    _REPLAY_TYPE(address_of(kernel))(*(words.ctypes.data for words in structs))
    assert found.wholes.tolist() == expected.wholes.tolist()
    assert found.reals.tolist() == expected.reals.tolist()


def fresh_copy():
    """The same kernel, as a new process would meet it."""
    kernel = FunctionType(sample.__code__, sample.__globals__)
    kernel.__annotations__ = sample.__annotations__
    return kernel


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("GPUGA_CACHE", str(tmp_path / "own"))
    return tmp_path


@pytest.fixture
def progress(cache):
    seen = []
    token = COMPILE_WATCHER.set(lambda *counts: seen.append(counts))
    yield seen
    COMPILE_WATCHER.reset(token)


@pytest.fixture
def warned(caplog):
    numba_internals.warn_of_fallback.cache_clear()
    return lambda: [each.message for each in caplog.records if each.levelno == logging.WARNING]


def compilations(progress):
    return progress.count((0, 1))


@pytest.mark.slow
def test_every_kernel_is_translated_with_no_compiling_by_numba():
    """A kernel that needs Numba's own pipeline still works, but slows down the first solve."""
    with event.install_recorder("numba:compile") as recorder:
        cpu = CpuDevice(1)
        for case in all_cases():
            next(snapshots_of(case, instances_for(case, cpu), cpu))
        gpuga.solve(np.random.default_rng(1).random((99, 2)), split="cells:size=30", generations=1)
        kernels = [each for each in compiler._addresses if each.__module__.startswith("gpuga.")]
        assert len(kernels) > 30
        for kernel in kernels:
            front_end.translate(kernel, compiler._argument_types(kernel))
    assert [each.data["dispatcher"] for _, each in recorder.buffer] == []


def test_compiled_code_means_what_the_python_does(cache, caplog):
    kernel = fresh_copy()
    with caplog.at_level(logging.DEBUG, "gpuga"):
        for given in [(2, 9, -3.7), (9, 2, 3.7), (-4, -4, 0.0), (-3, 4, 1e12)]:
            assert_works(kernel, Given(*given))
    assert [each.message for each in caplog.records if each.levelno == logging.DEBUG] == []


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda kept: kept[:-9], lambda kept: kept[:150] + bytes(99) + kept[249:]],
    ids=["empty", "short", "zeroed"],
)
def test_a_damaged_cache_heals(cache, progress, damage):
    assert_works(fresh_copy())
    (path,) = cache.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert_works(fresh_copy())
    assert compilations(progress) == 2
    assert_works(fresh_copy())
    assert compilations(progress) == 2


@pytest.mark.parametrize(("blocked", "times"), [(["chosen"], 1), (["chosen", "own"], 2)])
def test_a_cache_that_cannot_be_written(cache, progress, blocked, times):
    for name in blocked:
        (cache / name).touch()
    assert_works(fresh_copy())
    assert_works(fresh_copy())
    assert compilations(progress) == times


@pytest.mark.parametrize(
    ("module", "name", "times", "cost"),
    [(front_end, "translate", 1, "takes longer"), (compiler, "make_object", 2, "not cached")],
)
def test_the_fallback_is_numbas_public_api(
    monkeypatch, progress, warned, module, name, times, cost
):
    monkeypatch.setattr(module, name, None)
    assert_works(fresh_copy())
    assert_works(fresh_copy())
    assert compilations(progress) == times
    (message,) = warned()
    assert cost in message
    assert f"Numba {numba.__version__}" in message


def test_without_numbas_target_the_code_is_generic(monkeypatch, cache, warned):
    monkeypatch.setitem(sys.modules, "numba.core.registry", None)
    monkeypatch.setattr(back_end, "processor", back_end.processor.__wrapped__)
    assert_works(fresh_copy())
    (message,) = warned()
    assert "generic CPU" in message


def test_a_numba_without_the_essential_internals_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba.core.typing.templates", None)
    with pytest.raises(ImportError, match=f"not work with Numba {numba.__version__}.*Reinstall"):
        runpy.run_path(numba_internals.__file__)


def test_a_mistake_in_a_kernel_is_explained(warned):
    def mistaken(given: Given, found: Found) -> None:
        found.wholes[0] = given.absent

    with pytest.raises(numba.TypingError, match="absent"):
        address_of(mistaken)
    assert warned() == []


def test_kernels_from_one_factory_are_kept_apart():
    def calling(step):
        def kernel(given: Given, found: Found) -> None:
            step(1, 2)

        return kernel

    assert kernel_cache.symbol_name(calling(total)) != kernel_cache.symbol_name(calling(pair_of))
    assert kernel_cache.symbol_name(calling(total)) == kernel_cache.symbol_name(calling(total))


def test_llvm_runs_on_a_second_thread_and_progress_is_reported(monkeypatch, progress):
    def make_object(*arguments):
        threads.append(threading.current_thread())
        return original(*arguments)

    threads, original = [], compiler.make_object
    monkeypatch.setattr(compiler, "make_object", make_object)
    load_kernels([fresh_copy(), fresh_copy()])
    assert len(threads) == 2
    assert threading.current_thread() not in threads
    assert (progress[0], progress[-1]) == ((0, 2), (2, 2))


def test_compiling_needs_no_thread(cache, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_works(fresh_copy())
