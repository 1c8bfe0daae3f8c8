"""Check a GPU against the CPU before it is used, and record each pass in the user's cache.

`choose` and the toolkit call `check_once`, and `gpuga doctor` calls `check_in_full`. A pass is
recorded as a marker file, named after the GPU's UUID, the software versions and the parity case.
"""

import hashlib
import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from gpuga.cache import cache_folder
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import BusyGpuError, Gpu, import_cupy
from gpuga.cuda.sources import source_digest
from gpuga.devices.parity import case_difference, import_difference, limit_variants
from gpuga.devices.parity_cases import MIXED, ParityCase, all_cases
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.version import VERSION

logger = logging.getLogger("gpuga")

# The markers of passed checks, including those that could not be written to disk.
_passed: set[Path] = set()


def check_once(gpu: Gpu, cases: Iterable[ParityCase] = ()) -> None:
    """Run the basic check and the given cases, skipping those that this GPU has already passed."""
    pending = [case for case in (None, *cases) if not _has_passed(_marker_path(gpu, case))]
    if pending:
        logger.info("Checking %s against the CPU, once for each kind of job.", gpu.name)
    for case in pending:
        _check(gpu, case)


def check_in_full(gpu: Gpu) -> None:
    """Run the basic check and every parity case, whether or not they have passed before."""
    for case in (None, *all_cases()):
        _check(gpu, case)


def _check(gpu: Gpu, case: ParityCase | None) -> None:
    """Run one parity case, or the basic check for None. Raise DeviceError unless it passes."""
    marker = _marker_path(gpu, case)
    _passed.discard(marker)
    with suppress(OSError):  # a failure must revoke an earlier pass
        marker.unlink()
    try:
        difference = case_difference(case, gpu) if case else _basic_difference(gpu)
    except MemoryError:
        raise BusyGpuError(f"cuda:{gpu.index} ({gpu.name}) has no free memory.") from None
    except BusyGpuError:
        raise
    except DeviceError as error:
        raise FaultyDeviceError(str(error)) from error
    if difference:
        raise FaultyDeviceError(
            f"{gpu.name} disagrees with the CPU: {difference}. "
            "Use --device cpu, and please report this."
        )
    _passed.add(marker)
    with suppress(OSError):  # without the marker, the next process checks again
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.write_text(marker.name)


def _basic_difference(gpu: Gpu) -> str | None:
    for variant in limit_variants(gpu, MIXED):
        with closing(CpuDevice()) as cpu, closing(CudaDevice(variant)) as cuda:
            if difference := import_difference([cpu, cuda]):
                return difference
    return None


def _marker_path(gpu: Gpu, case: ParityCase | None) -> Path:
    compiler = import_cupy().cuda.nvrtc.getVersion()
    about = f"{gpu.uuid} {gpu.name} {gpu.driver} {compiler} {VERSION} {source_digest()} {case}"
    return cache_folder() / "checked" / hashlib.sha256(about.encode()).hexdigest()[:32]


def _has_passed(marker: Path) -> bool:
    with suppress(OSError):
        if marker not in _passed and marker.read_bytes() == marker.name.encode():
            _passed.add(marker)
    return marker in _passed
