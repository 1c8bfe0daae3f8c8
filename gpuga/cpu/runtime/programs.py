"""Executable forms of a plan (a list of kernel launches), made by `CpuDevice.prepare`.

`ThreadedProgram` runs compiled kernels on threads. `InterpretedProgram` runs their Python source,
for debugging with NUMBA_DISABLE_JIT=1.
"""

import ctypes
from collections.abc import Sequence
from concurrent.futures import Executor, wait
from functools import cache
from importlib import import_module
from itertools import pairwise
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple, cast, get_type_hints
from weakref import WeakKeyDictionary

import numpy as np

from gpuga.cpu.runtime.compiler import address_of
from gpuga.cpu.runtime.primitives import KERNEL_ARGUMENTS
from gpuga.cpu.runtime.replay import COUNTERS_PER_RUN, CallTable, replay_together, replay_whole_runs
from gpuga.state.plan import Argument, Launch, PerRun, Workspace, kind_of
from gpuga.state.population import RUNNING, Runs, Work
from gpuga.state.struct import I64, Struct, fields_of, pack

# In cost units. With less work than this, a further thread or block costs more than it saves.
COST_PER_THREAD = 16_000
COST_PER_BLOCK = 12_000
MAX_BLOCKS_PER_THREAD = 32
MAX_CACHED_PROGRAMS = 64  # for one launch, which may be run in slices of many sizes
PADDING_WORDS = 32  # prevents false sharing between the workspaces of two threads
REPLAYS = cast(tuple[FunctionType, ...], (replay_whole_runs, replay_together))
# ctypes releases the GIL while a function of this type runs.
_REPLAY_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
# Most launches of a plan take the same few structs, so each is packed only once.
_packed: WeakKeyDictionary[Struct, I64] = WeakKeyDictionary()


def find_kernel(launch: Launch) -> FunctionType:
    """Import a launch's kernel, and check the launch's arguments against its signature."""
    given: tuple[Any, ...] = tuple(map(kind_of, launch.arguments))
    return _checked_kernel(launch.kernel, given)


@cache
def _checked_kernel(name: str, given: tuple[type, ...]) -> FunctionType:
    module, _, function = name.rpartition(".")
    kernel: FunctionType = getattr(import_module(f"gpuga.cpu.{module}"), function)
    wanted = list(get_type_hints(kernel).values())[1:-1]
    if list(given) != wanted:
        raise TypeError(f"{name} takes {wanted}, not {list(given)}")
    return kernel


def _allocate_workspace(argument: Argument) -> Struct | PerRun:
    """Give each field an array of its own, whose bounds the interpreter checks."""
    if not isinstance(argument, Workspace):
        return argument
    fields = fields_of(argument.kind)
    return argument.kind(*(np.zeros(argument.lengths[each.name], each.dtype) for each in fields))


def _address(array: Any) -> int:
    try:  # several times faster than `array.ctypes`, which matters for small problems
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):  # the array is read-only or empty
        return int(array.ctypes.data)


def _words(argument: Argument) -> I64:
    """Return the words that a kernel reads. Those of a workspace are followed by its memory."""
    if isinstance(argument, PerRun):
        return cast(I64, argument.words)
    if isinstance(argument, Workspace):
        *offsets, size = argument.offsets()
        start = len(offsets) + PADDING_WORDS
        words = np.zeros(start + size // 8 + PADDING_WORDS, np.int64)
        base = _address(words) + 8 * start
        words[: len(offsets)] = [base + offset for offset in offsets]
        return words
    if argument not in _packed:
        _packed[argument] = pack(argument, _address)
    return _packed[argument]


class _Binding(NamedTuple):
    """A launch's arguments for one thread, as the columns of a `CallTable` hold them."""

    columns: list[int]  # the arguments' addresses after `Work`, then all the strides
    keep_alive: object


def _identity(launch: Launch) -> tuple[object, ...]:
    """A cache key for a launch's kernel and arguments. The cached value must keep those alive."""
    return launch.kernel, *map(id, launch.arguments)


def _bind(launch: Launch, worker: int) -> _Binding:
    """Pack the arguments and allocate the workspaces, once for all slices of the launch's items."""
    key = (worker, *_identity(launch))
    if key not in launch.cache:
        structs, words = launch.arguments, list(map(_words, launch.arguments))
        strides = [a.words.strides[0] if isinstance(a, PerRun) else 0 for a in structs]
        unused = [0] * (KERNEL_ARGUMENTS - 1 - len(structs))
        columns = [*map(_address, words), *unused, 0, *strides, *unused]
        launch.cache[key] = _Binding(columns, (structs, words))
    return cast(_Binding, launch.cache[key])


def threaded_program(
    launches: Sequence[Launch], runs: Runs, cost: int, threads: int, pool: Executor
) -> "ThreadedProgram":
    """Return a program, which is reused for as long as the plan's last launch exists.

    An engine prepares the same plans for each new set of runs. For small problems, building them
    again would be most of the host's work.
    """
    programs = launches[-1].cache.setdefault("programs", {}) if launches else {}
    key = (runs, cost, threads, pool, *((_identity(a), a.items, a.divisible) for a in launches))
    if key not in programs:
        if len(programs) == MAX_CACHED_PROGRAMS:
            programs.clear()
        programs[key] = ThreadedProgram(launches, runs, cost, threads, pool)
    return cast(ThreadedProgram, programs[key])


class ThreadedProgram:
    """A plan as one `CallTable` for each thread, which a native loop in `replay` executes.

    With many runs, or little work in each, every thread takes whole runs. Otherwise the threads
    share each run, and every launch is split into blocks of items.
    """

    def __init__(
        self, launches: Sequence[Launch], runs: Runs, cost: int, threads: int, pool: Executor
    ) -> None:
        run_count = len(runs.seeds)
        threads_per_run = min(threads, max(1, cost // COST_PER_THREAD))
        whole_runs = threads_per_run == 1 or run_count % threads == 0 or run_count >= 4 * threads
        workers = min(threads, run_count) if whole_runs else threads_per_run
        blocks_per_thread = min(
            max(1, cost // (COST_PER_BLOCK * threads_per_run)), MAX_BLOCKS_PER_THREAD
        )
        self._replay = address_of(REPLAYS[0 if whole_runs else 1])
        self._pool = pool
        self._keep_alive: list[object] = []
        self._times = np.zeros(1, np.int64)
        self._counters = np.zeros(run_count * COUNTERS_PER_RUN, np.int64)
        self._runs = self._pin(runs)
        splits = [
            self._split(each, 1 if whole_runs else workers, blocks_per_thread) for each in launches
        ]
        self._workers = [
            self._build_call_table(launches, splits, run_count, worker) for worker in range(workers)
        ]

    def run(self, times: int = 1) -> None:
        self._times[0] = times
        self._counters[:] = 0
        replay = _REPLAY_TYPE(self._replay)
        helpers = [self._pool.submit(replay, calls, self._runs) for calls in self._workers[1:]]
        try:
            replay(self._workers[0], self._runs)
        finally:
            wait(helpers)

    @staticmethod
    def _split(launch: Launch, workers: int, blocks_per_thread: int) -> list[tuple[int, int]]:
        """Split a launch's items into blocks, and return the (first, last) bounds of each."""
        blocks = workers * (blocks_per_thread if launch.divisible else 1)
        if workers == 1 or hasattr(find_kernel(launch), "serial"):
            blocks = 1
        items = launch.items
        bounds = {items.start + len(items) * block // blocks for block in range(blocks + 1)}
        return list(pairwise(sorted(bounds)))

    def _pin(self, struct: Struct) -> int:
        """Pack a struct, keep its memory alive as long as the program, and return its address."""
        words = _words(struct)
        self._keep_alive += [struct, words]
        return _address(words)

    def _build_call_table(
        self,
        launches: Sequence[Launch],
        splits: list[list[tuple[int, int]]],
        run_count: int,
        worker: int,
    ) -> int:
        work = np.zeros(len(fields_of(Work)) + KERNEL_ARGUMENTS + 8, np.int64)
        work_address = _address(work)
        rows: list[list[int]] = []
        for launch, blocks in zip(launches, splits, strict=True):
            self._keep_alive.append(binding := _bind(launch, worker))
            arguments = [work_address, *binding.columns]
            head = [address_of(find_kernel(launch)), len(rows)]
            rows += [[*head, first, last, *arguments] for first, last in blocks]
        table: I64 = np.array(rows, np.int64).reshape(-1, 4 + 2 * KERNEL_ARGUMENTS)
        addresses, ready_after, firsts, lasts = table[:, :4].T.copy()
        calls = CallTable(
            count=len(rows),
            run_count=run_count,
            addresses=addresses,
            arguments=table[:, 4:-KERNEL_ARGUMENTS].copy(),
            strides=table[:, -KERNEL_ARGUMENTS:].copy(),
            passed=work[-KERNEL_ARGUMENTS - 8 :],
            firsts=firsts,
            lasts=lasts,
            ready_after=ready_after,
            work=work,
            times=self._times,
            counters=self._counters,
        )
        return self._pin(calls)


class InterpretedProgram:
    def __init__(self, launches: Sequence[Launch], runs: Runs) -> None:
        self._runs = runs
        self._calls = [
            (find_kernel(each), each.items, list(map(_allocate_workspace, each.arguments)))
            for each in launches
            if each.items
        ]

    def run(self, times: int = 1) -> None:
        runs = self._runs
        for run in range(len(runs.seeds)):
            calls = [
                (kernel, items, [self._as_memoryviews(argument, run) for argument in arguments])
                for kernel, items, arguments in self._calls
            ]
            for _ in range(times):
                if runs.status[run] != RUNNING:
                    break
                for kernel, items, arguments in calls:
                    seed, generation = int(runs.seeds[run]), int(runs.generations[run])
                    kernel(Work(run, items.start, items.stop, seed, generation), *arguments)

    @staticmethod
    def _as_memoryviews(argument: Struct | PerRun, run: int) -> SimpleNamespace:
        """Wrap arrays in memoryviews, which yield Python ints. NumPy's uint16 would overflow."""
        struct = argument.of_run(run) if isinstance(argument, PerRun) else argument
        pack(struct, _address)
        return SimpleNamespace(
            **{
                name: value.reshape(-1).data if np.ndim(value) else np.array(value).item()
                for name, value in vars(struct).items()
            }
        )
