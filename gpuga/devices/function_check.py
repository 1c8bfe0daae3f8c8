"""Checks a user's compiled functions on a GPU against the CPU, before a job relies on them.

`choose` calls `check_functions`, as `sample_functions` does for `gpuga doctor`. Each function
is run for one generation on the job's own problem, because its parameters may fit no other.
"""

import logging
from contextlib import closing
from dataclasses import replace
from functools import cache
from time import thread_time
from typing import Any, cast

import numpy as np

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import Gpu
from gpuga.devices.parity import limit_variants
from gpuga.devices.parity_cases import MIXED
from gpuga.errors import CpuOnlyFunctionError, FaultyDeviceError, InputError
from gpuga.functions.cpu_build import build_for_cpu
from gpuga.functions.entry import Entry
from gpuga.functions.gpu_build import check_compilers
from gpuga.schemes.user.compiled import KERNELS, VIEWED, entry_of
from gpuga.search.engine import Engine
from gpuga.settings.choice import choose
from gpuga.settings.operators import EAX
from gpuga.settings.settings import Settings
from gpuga.state.objective import from_keys
from gpuga.state.plan import Device, Launch
from gpuga.weights.problem_batch import ProblemBatch

POPULATION = 64
NO_RESULTS = np.zeros((0, 1))  # of a function that has failed
# For a function whose last bits may differ: the tolerance on an objective, relative to its largest
# value, and the share of calls in which a comparison may go the other way.
TOLERANCE, DIFFERING_SHARE = 1e-9, 0.02
# With these built-in operators in the other roles, only one function runs at a time.
PLAIN = {"selection": "random", "crossover": "one-point", "mutation": "none", "survival": "plus"}

logger = logging.getLogger("gpuga")
_passed: dict[tuple[object, ...], float] = {}  # the CPU's seconds per call, by what was checked


def check_functions(
    gpu: Gpu, problems: ProblemBatch, settings: Settings, again: bool = False
) -> float:
    """Raise FaultyDeviceError if the devices disagree, or return the CPU's time for a call of each.

    A function that fails on the CPU raises the InputError that a search would. Unless `again` is
    set, a process checks it once for each set of parameters and each magnitude of problem.
    """
    seconds = 0.0
    for role, choice in settings.compiled_functions.items():
        entry, _ = entry_of(choice)
        key = (gpu, entry, str(choice), problems.stride.bit_length())
        if again or key not in _passed:
            check_compilers()
            _announce(entry, gpu)
            _passed[key] = _check(gpu, problems[:1], settings, role, entry)
        seconds += _passed[key]
    return seconds


@cache
def _announce(entry: Entry, gpu: Gpu) -> None:
    logger.info("Checking %s on %s against the CPU.", entry.who, gpu.name)
    if inexact := build_for_cpu(entry).inexact_calls:
        logger.warning(
            "%s uses %s, whose last bit may differ between devices. The GPU is checked within a "
            "tolerance, and a seed may give other tours than on the CPU.",
            entry.who.replace("the", "The", 1),
            ", ".join(inexact),
        )


def _check(gpu: Gpu, problem: ProblemBatch, settings: Settings, role: str, entry: Entry) -> float:
    alone = _with_one_function(settings, role)
    # Without the job's objective, `lengths` holds values that the function was not written for.
    may_fail = bool(settings.objective) and "lengths" in getattr(settings, role).requested
    with closing(CpuDevice()) as cpu:
        expected, seconds = _results(cpu, problem, alone, role, may_fail)
    full_size = [gpu, replace(gpu, shared_per_block=0)]
    for variant in limit_variants(gpu, MIXED) if alone.population <= POPULATION else full_size:
        with closing(CudaDevice(variant)) as cuda:
            try:
                found, _ = _results(cuda, problem, alone, role, may_fail)
            except CpuOnlyFunctionError:
                raise
            except InputError:
                found = NO_RESULTS
        if not _agree(expected, found, bool(build_for_cpu(entry).inexact_calls)):
            raise FaultyDeviceError(
                f"{gpu.name} disagrees with the CPU on {entry.who}. "
                "Use --device cpu, and please report this."
            )
    return seconds


def _with_one_function(settings: Settings, role: str) -> Settings:
    others = settings.user_operators.keys() - {role}
    changes: dict[str, Any] = {each: choose(each, PLAIN[each]) for each in others & PLAIN.keys()}
    changes |= {"measures": None, "local_search": choose("local_search", "none"), "split": None}
    changes |= {"objective": None} if role != "objective" else {}
    if settings.scheme != EAX:
        changes |= {"crossover_rate": 1.0, "mutation_rate": 1.0}
    # A function that can see the population's size may depend on it.
    sees_size = {*VIEWED, "count", "draw"}.intersection(getattr(settings, role).requested)
    if not (sees_size or role == "selection"):
        changes |= {"population": POPULATION, "survival": choose("survival", "plus")}
    return replace(settings, **changes)


def _results(
    device: Device, problem: ProblemBatch, settings: Settings, role: str, may_fail: bool
) -> tuple[Any, float]:
    """Return a row for each call in the first generation, and this thread's seconds per call."""
    engine, first = Engine(problem, settings, 1, device, Clock()), np.zeros(1, np.int64)
    state, plan = engine.state, cast(list[Launch], engine.plan)
    engine.admit(first, first, first)
    engine.initialise()
    device.clear(state.runs.status)  # the run may have met its target already
    index = [step.function for step in plan].index(KERNELS[role])
    if index:
        device.prepare(plan[:index], state.runs, engine.scheme.generation_cost).run()
    calling = device.prepare([plan[index]], state.runs, 1)  # a cost that keeps it on this thread
    started = thread_time()
    calling.run()
    seconds = (thread_time() - started) / len(plan[index].items)
    if device.download(state.record.faults).any():
        if not may_fail:
            state.compiled.raise_fault(0, generation=1)
        return NO_RESULTS, seconds
    if role == "objective":
        return from_keys(device.download(state.pool.lengths)).T, seconds
    if role == "selection":
        return device.download(state.pool.parents).T, seconds
    return device.download(state.pool.tours)[0], seconds


def _agree(expected: Any, found: Any, inexact: bool) -> bool:
    if not inexact or expected.shape != found.shape or not len(found):
        return np.array_equal(expected, found)
    slack = 0.0
    if expected.dtype.kind == "f":
        slack = TOLERANCE * np.abs(expected[np.isfinite(expected)]).max(initial=0)
    is_close = np.isclose(expected, found, rtol=0, atol=slack).all(axis=1)
    return bool((~is_close).mean() <= DIFFERING_SHARE)
