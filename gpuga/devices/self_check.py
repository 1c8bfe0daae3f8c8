"""Check a GPU against the CPU before anything relies on it, and remember each pass."""

import hashlib
import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from gpuga.cache import cache_folder
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import Gpu, import_cupy
from gpuga.cuda.sources import source_digest
from gpuga.devices.parity import import_difference, trial_difference, views_of
from gpuga.devices.parity_cases import MIXED, ParityCase, all_cases
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.version import VERSION

logger = logging.getLogger("gpuga")

# Also those that could not be written down.
_passed: set[Path] = set()


def check_once(gpu: Gpu, trials: Iterable[ParityCase] = ()) -> None:
    """That the GPU computes at all, and then the trials that it has not passed before."""
    due = [trial for trial in (None, *trials) if not _has_passed(_note_of(gpu, trial))]
    if due:
        logger.info("Checking %s against the CPU, once for each kind of job.", gpu.name)
    for trial in due:
        _check(gpu, trial)


def check_in_full(gpu: Gpu) -> None:
    for trial in (None, *all_cases()):
        _check(gpu, trial)


def _check(gpu: Gpu, trial: ParityCase | None) -> None:
    note = _note_of(gpu, trial)
    _passed.discard(note)
    with suppress(OSError):  # a failure takes back an earlier pass
        note.unlink()
    try:
        difference = trial_difference(trial, gpu) if trial else _plain_difference(gpu)
    except MemoryError:
        raise DeviceError(f"{gpu.name} has no memory free.") from None
    except DeviceError as error:
        raise FaultyDeviceError(str(error)) from error
    if difference:
        raise FaultyDeviceError(
            f"{gpu.name} disagrees with the CPU: {difference}. "
            "Use --device cpu, and please report this."
        )
    _passed.add(note)
    with suppress(OSError):  # with nowhere to note it, the next process checks again
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(note.name)


def _plain_difference(gpu: Gpu) -> str | None:
    for view in views_of(gpu, MIXED):
        with closing(CpuDevice()) as cpu, closing(CudaDevice(view)) as cuda:
            if difference := import_difference([cpu, cuda]):
                return difference
    return None


def _note_of(gpu: Gpu, trial: ParityCase | None) -> Path:
    compiler = import_cupy().cuda.nvrtc.getVersion()
    about = f"{gpu.name} {gpu.driver} {compiler} {VERSION} {source_digest()} {trial}"
    return cache_folder() / "checked" / hashlib.sha256(about.encode()).hexdigest()[:32]


def _has_passed(note: Path) -> bool:
    with suppress(OSError):
        if note not in _passed and note.read_bytes() == note.name.encode():
            _passed.add(note)
    return note in _passed
