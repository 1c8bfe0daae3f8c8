"""Import CuPy, and count and describe the GPUs. Errors say what is missing and how to install it.

Called by `devices` before a GPU is opened, and by the cluster code to count GPUs.
"""

import os
import sys
import warnings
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


@dataclass(frozen=True)
class Gpu:
    """The identity of a GPU, and the hardware limits from which launch shapes are chosen."""

    index: int
    name: str
    driver: int
    multiprocessors: int
    threads_per_multiprocessor: int
    shared_per_multiprocessor: int
    shared_per_block: int  # the default limit, without the opt-in for more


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
    if index >= count:
        raise DeviceError(f"there is no GPU cuda:{index}: choose from cuda:0 to cuda:{count - 1}.")
    try:
        version, known = cupy.cuda.nvrtc.getVersion(), cupy.cuda.nvrtc.getSupportedArchs()
    except Exception:  # the exception's type depends on how CuPy searched for the library
        raise DeviceError(f"NVRTC, the CUDA compiler, is missing: {INSTALL_ADVICE}.") from None
    limits = cupy.cuda.Device(index).attributes
    name = runtime.getDeviceProperties(index)["name"].decode()
    _check_compiler(name, int(cupy.cuda.Device(index).compute_capability), version, known)
    return Gpu(
        index=index,
        name=name,
        driver=runtime.driverGetVersion(),
        multiprocessors=limits["MultiProcessorCount"],
        threads_per_multiprocessor=limits["MaxThreadsPerMultiProcessor"],
        shared_per_multiprocessor=limits["MaxSharedMemoryPerMultiprocessor"],
        shared_per_block=limits["MaxSharedMemoryPerBlock"],
    )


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
