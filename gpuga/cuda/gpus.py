"""Find CuPy and a GPU, or say what is missing."""

import os
import sys
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gpuga.errors import DeviceError

INSTALL = (
    "install gpuga's extra cuda12 (driver 525 or newer) or cuda13 (driver 580 or newer), "
    'for example with pip install ".[cuda12]" in a clone'
)

WRITABLE = "set CUPY_CACHE_DIR to a folder that you can write to"


@dataclass(frozen=True)
class Gpu:
    index: int
    name: str
    driver: int
    multiprocessors: int
    threads_per_multiprocessor: int
    shared_per_multiprocessor: int
    shared_per_block: int  # without opting in to more


def keep_kernels_in_memory() -> None:
    """For where CuPy's cache cannot be used: each process then compiles its own kernels."""
    os.environ["CUPY_CACHE_IN_MEMORY"] = "1"


def _make_kernel_cache() -> None:
    """CuPy does not even load unless its cache's folder exists or can be made."""
    try:
        folder = os.environ.get("CUPY_CACHE_DIR") or Path.home() / ".cupy/kernel_cache"
        Path(folder).mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        os.environ["CUPY_CACHE_DIR"] = sys.prefix  # any that exists: it is never used
        keep_kernels_in_memory()


def import_cupy() -> Any:
    if "cupy" not in sys.modules and find_spec("cupy"):
        _make_kernel_cache()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about toolkit folders, which the wheels do without
            import cupy
    except (ImportError, OSError):
        raise DeviceError(f"CuPy is not installed, or does not load: {INSTALL}.") from None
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
    except Exception:  # which error it is depends on how CuPy looked for the library
        raise DeviceError(f"NVRTC, the CUDA compiler, is missing: {INSTALL}.") from None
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
    """For a later GPU CuPy takes the newest that it knows, whose code runs only in that family."""
    target = min(capability, max(known))
    if target in known and target // 10 == capability // 10:
        return
    gpu = f"{name} (compute capability {capability / 10})"
    compiler = f"its compiler, NVRTC {version[0]}.{version[1]}"
    if capability < min(known):
        raise DeviceError(f"{gpu} is too old for {compiler}: the extra cuda12 knows older GPUs.")
    raise DeviceError(
        f"{gpu} is newer than {compiler}: upgrade CuPy and NVRTC (with the extra cuda12, pip "
        "install -U cupy-cuda12x nvidia-cuda-nvrtc-cu12), or use the extra cuda13."
    )
