"""Import CuPy, and count, describe and select GPUs. Errors say what is missing and the remedy.

Called by `devices` before a GPU is opened, and by the cluster code to give each worker a GPU. Only
`using_gpu` creates a CUDA context.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gpuga.errors import DeviceError

INSTALL_ADVICE = (
    "install gpuga's extra cuda12 (driver 525 or newer) or cuda13 (driver 580 or newer), "
    'for example with pip install ".[cuda12]" in a clone'
)

CACHE_ADVICE = "set CUPY_CACHE_DIR to a folder that you can write to"
# The environment variable in which `isolating_environment` passes the GPU's index.
ISOLATED_INDEX = "GPUGA_ISOLATED_GPU"


class BusyGpuError(DeviceError):
    """A GPU is out of memory, or another process has it in exclusive mode. It is not faulty."""


@dataclass(frozen=True)
class Gpu:
    """The identity of a GPU, and the hardware limits from which launch shapes are chosen."""

    index: int  # the K of cuda:K
    name: str
    driver: int
    multiprocessors: int
    threads_per_multiprocessor: int
    shared_per_multiprocessor: int
    shared_per_block: int  # the default limit, without the opt-in for more
    ordinal: int = 0  # CUDA's number for it, which differs from `index` in an isolated process
    uuid: str = ""
    capability: int = 0  # the compute capability to compile for, such as 75 for sm_75


def keep_kernels_in_memory() -> None:
    """Disable CuPy's disk cache, so that each process compiles its own kernels."""
    os.environ["CUPY_CACHE_IN_MEMORY"] = "1"


def _make_kernel_cache() -> None:
    """Create CuPy's cache folder, or disable the cache: without a folder, `import cupy` fails."""
    try:
        folder = os.environ.get("CUPY_CACHE_DIR") or Path.home() / ".cupy/kernel_cache"
        Path(folder).mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        os.environ["CUPY_CACHE_DIR"] = sys.prefix  # any existing folder: nothing is written to it
        keep_kernels_in_memory()


def import_cupy() -> Any:
    if hasattr(sys.modules.get("cupy"), "cuda"):  # catch_warnings is slow, and unsafe in threads
        return sys.modules["cupy"]
    if "cupy" not in sys.modules and find_spec("cupy"):
        _make_kernel_cache()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # CuPy warns of a CUDA toolkit that the wheels replace
            import cupy
    except (ImportError, OSError):
        raise DeviceError(f"CuPy is not installed, or does not load: {INSTALL_ADVICE}.") from None
    return cupy


def count_gpus() -> int:
    try:
        return int(import_cupy().cuda.runtime.getDeviceCount())
    except (DeviceError, RuntimeError, OSError):
        return 0


def find_gpu(index: int) -> Gpu:
    cupy = import_cupy()
    runtime = cupy.cuda.runtime
    try:
        count, cause = runtime.getDeviceCount(), "none is visible"
    except (RuntimeError, OSError) as error:
        count, cause = 0, str(error).splitlines()[0]
    if count == 0:
        raise DeviceError(
            f"no CUDA GPU was found ({cause}): install NVIDIA's driver, 525 or newer (580 for "
            "the extra cuda13), or in Docker pass --gpus all."
        )
    # The count exceeds 1 in an isolated process if CUDA started before the variables were set.
    ordinal = 0 if count == 1 and os.environ.get(ISOLATED_INDEX) == str(index) else index
    if ordinal >= count:
        raise DeviceError(f"there is no GPU cuda:{index}: choose from cuda:0 to cuda:{count - 1}.")
    try:
        version, known = cupy.cuda.nvrtc.getVersion(), cupy.cuda.nvrtc.getSupportedArchs()
    except Exception:  # the exception's type depends on how CuPy searched for the library
        raise DeviceError(f"NVRTC, the CUDA compiler, is missing: {INSTALL_ADVICE}.") from None
    # CuPy's Device.compute_capability would create a context.
    try:
        properties = runtime.getDeviceProperties(ordinal)
    except RuntimeError as error:
        raise DeviceError(f"cuda:{index} does not respond ({error}): see nvidia-smi.") from None
    name = properties["name"].decode()
    capability = 10 * properties["major"] + properties["minor"]
    _check_compiler(name, capability, version, known)
    return Gpu(
        index=index,
        name=name,
        driver=runtime.driverGetVersion(),
        multiprocessors=properties["multiProcessorCount"],
        threads_per_multiprocessor=properties["maxThreadsPerMultiProcessor"],
        shared_per_multiprocessor=properties["sharedMemPerMultiprocessor"],
        shared_per_block=properties["sharedMemPerBlock"],
        ordinal=ordinal,
        uuid=properties["uuid"][:16].hex(),
        capability=min(capability, max(known)),
    )


def isolating_environment(index: int) -> dict[str, str]:
    """Return the variables under which a child process sees only this process's cuda:`index`.

    The child still calls that GPU cuda:`index`, in `find_gpu`, in messages and in results.
    """
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    entry = visible.split(",")[index].strip() if visible else str(index)
    return {"CUDA_VISIBLE_DEVICES": entry, ISOLATED_INDEX: str(index)}


@contextmanager
def using_gpu(ordinal: int) -> Iterator[None]:
    """Make a GPU current, like `with cupy.cuda.Device(ordinal)`, without touching any other.

    Since CUDA 12, selecting a GPU creates a context on it, which takes memory and in exclusive
    mode locks other processes out. CuPy reselects the previous GPU on exit, and that is GPU 0 in a
    thread that has used none. Here the previous GPU is reselected only if it had a context.
    """
    cuda = import_cupy().cuda
    previous = cuda.runtime.getDevice()
    restore = previous != ordinal and cuda.driver.ctxGetCurrent()
    cuda.runtime.setDevice(ordinal)
    try:
        yield
    finally:
        if restore:
            cuda.runtime.setDevice(previous)


def _check_compiler(name: str, capability: int, version: tuple[int, int], known: list[int]) -> None:
    """Raise DeviceError unless NVRTC can generate code that runs on this GPU.

    For a GPU newer than NVRTC, CuPy targets the newest architecture that NVRTC knows. That code
    runs only on GPUs of the same major compute capability.
    """
    target = min(capability, max(known))
    if target in known and target // 10 == capability // 10:
        return
    gpu = f"{name} (compute capability {capability / 10})"
    compiler = f"its compiler, NVRTC {version[0]}.{version[1]}"
    if capability < min(known):
        raise DeviceError(f"{gpu} is too old for {compiler}: the extra cuda12 supports older GPUs.")
    raise DeviceError(
        f"{gpu} is newer than {compiler}: upgrade CuPy and NVRTC (with the extra cuda12, pip "
        "install -U cupy-cuda12x nvidia-cuda-nvrtc-cu12), or use the extra cuda13."
    )
