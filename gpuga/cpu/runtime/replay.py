"""Native loops that execute a table of kernel calls: the CPU's equivalent of a CUDA graph.

`programs.ThreadedProgram` builds the tables and runs one of these loops on each thread, without the
GIL.
"""

from gpuga.cpu.runtime.compiler import compiled
from gpuga.cpu.runtime.primitives import (
    KERNEL_ARGUMENTS,
    atomic_add,
    atomic_load,
    call_kernel,
    compare_and_swap,
    yield_core,
)
from gpuga.state.population import RUNNING, Runs
from gpuga.state.struct import I64, Struct

# Indices of a run's two counters of calls, spaced out to prevent false sharing.
CLAIMED, FINISHED, COUNTERS_PER_RUN = 0, 16, 32
SPINS_BEFORE_YIELDING = 2000


class CallTable(Struct):
    """One thread's copy of a program. Each call covers one block of one launch's items."""

    count: int
    run_count: int
    addresses: I64  # [call]: the kernel to call
    arguments: I64  # [call, KERNEL_ARGUMENTS]
    strides: I64  # like `arguments`: the bytes from one run's copy to the next
    passed: I64  # the arguments of the call being made
    firsts: I64
    lasts: I64
    ready_after: I64  # [call]: how many calls must finish first (those of earlier launches)
    work: I64  # the memory of the Work struct, which is every kernel's first argument
    times: I64  # [1]: how often to repeat the program
    counters: I64  # [run, COUNTERS_PER_RUN], shared by all threads


@compiled
def make_call(calls: CallTable, runs: Runs, run: int, call: int) -> None:
    work = calls.work
    work[0], work[1], work[2] = run, calls.firsts[call], calls.lasts[call]
    work[3], work[4] = runs.seeds[run], runs.generations[run]
    first = call * KERNEL_ARGUMENTS
    for index in range(KERNEL_ARGUMENTS):
        calls.passed[index] = calls.arguments[first + index] + run * calls.strides[first + index]
    call_kernel(calls.addresses[call], calls.passed)


def replay_whole_runs(calls: CallTable, runs: Runs) -> None:
    """Let each thread execute whole runs: no thread waits, and a run stays in one core's cache."""
    while True:
        run = atomic_add(calls.counters, 1)
        if run >= calls.run_count:
            return
        for _ in range(calls.times[0]):
            if runs.status[run] != RUNNING:
                break
            for call in range(calls.count):
                make_call(calls, runs, run, call)


def replay_together(calls: CallTable, runs: Runs) -> None:
    """Let all threads cooperate on each run in sequence.

    A thread claims a call only when the call is ready to start. A waiting thread therefore holds no
    work, and delays no other thread if it is descheduled.
    """
    for run in range(calls.run_count):
        counters = calls.counters[run * COUNTERS_PER_RUN :]
        spins = 0
        while True:
            ticket = atomic_load(counters[CLAIMED:])
            if ticket == calls.times[0] * calls.count:
                break
            call = ticket % calls.count
            if atomic_load(counters[FINISHED:]) < ticket - call + calls.ready_after[call]:
                spins += 1
                if spins > SPINS_BEFORE_YIELDING:
                    yield_core()
            elif call == 0 and runs.status[run] != RUNNING:
                break
            elif compare_and_swap(counters[CLAIMED:], ticket, ticket + 1):
                make_call(calls, runs, run, call)
                atomic_add(counters[FINISHED:], 1)
                spins = 0
