"""A CUDA emulator that runs under the real CuPy, for testing, not timing. Needs Linux and g++.

A test marked `cuda` runs on a real GPU if there is one, and on the emulator otherwise. The
processes that it starts see the same GPU. Other tests, and their processes, see none.

    @pytest.mark.cuda
    def test_it(emulator):
        with emulator.counting() as counts:  # See machine.Counts.
            ...
        with emulator.settings(seed=7, shared_memory=4096, mode="races"):  # See Settings.
            ...
        with emulator.recording_contexts() as gpus:  # The GPUs that get a CUDA context.
            ...
        with emulator.profiling() as profiles:  # See profile.KernelProfile.
            ...
        assert profiles["breed"].loads.efficiency > 0.9

On a real GPU these skip the test, except for `settings(seed=...)` and `settings(gpus=0)`.

Without pytest: call `install()` before importing CuPy, give a child process
`env=emulated_environment(gpus=2)`, or run:

    python -m tests.emulator gpuga doctor
    python -m tests.emulator --mode races python -m pytest -m cuda

In every mode, schedules are shuffled, fresh memory is dirty, and work waits on its stream until
the host waits for it. That is when a fault is raised, as a CuPy error with its kernel and line.

    fast     crashes, deadlocks, endless loops, and launches that a GPU would refuse
    memory   also overruns by one byte, and undefined arithmetic (ASan's and UBSan's hooks)
    races    also two threads, one address, a write, and nothing that orders them
    profile  also counts 32-byte sectors and lanes at work
    steps    also counts each launch's warps, and the steps of the longest

It cannot see arguments of the wrong type or number (CuPy passes bare addresses), anything that
only NVRTC would refuse, a block too large for its registers (for both, see nvrtc.py), or races
between streams. Blocks run one by one, and threads switch only where they wait for each other,
so a thread that spins on a flag spins for ever. There is no cos, exp or pow, whose last bit
differs on a GPU. CuPy's own array arithmetic does not run. Freeing memory or a handle never
creates a context here, though it can on a GPU. A kernel that is linked with a user's compiled
function calls that function's CPU build (see linked.py).
"""

from typing import TYPE_CHECKING

from .settings import Settings, emulated_environment

if TYPE_CHECKING:
    from .double import EmulatedGpu

__all__ = ["Settings", "emulated_environment", "install"]


def install() -> "EmulatedGpu":
    """Give this process emulated GPUs. Call it before CuPy is imported."""
    from . import double

    return double.install()
