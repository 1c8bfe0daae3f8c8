"""Check a card against the CPU before anything relies on it, and remember each pass."""

import hashlib
import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from gpuga.api.parity import import_difference, trial_difference, views_of
from gpuga.api.trials import MIXED, Trial, all_trials
from gpuga.cache import cache_folder
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import Card, import_cupy
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.sources import source_digest
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.version import VERSION

logger = logging.getLogger("gpuga")

# Also those that could not be written down.
_passed: set[Path] = set()


def check_once(card: Card, trials: Iterable[Trial] = ()) -> None:
    """That the card computes at all, and then the trials that it has not passed before."""
    due = [trial for trial in (None, *trials) if not _has_passed(_note_of(card, trial))]
    if due:
        logger.info("Checking %s against the CPU, once for each kind of job.", card.name)
    for trial in due:
        _check(card, trial)


def check_in_full(card: Card) -> None:
    for trial in (None, *all_trials()):
        _check(card, trial)


def _check(card: Card, trial: Trial | None) -> None:
    note = _note_of(card, trial)
    _passed.discard(note)
    with suppress(OSError):  # a failure takes back an earlier pass
        note.unlink()
    try:
        difference = trial_difference(trial, card) if trial else _plain_difference(card)
    except MemoryError:
        raise DeviceError(f"{card.name} has no memory free.") from None
    except DeviceError as error:
        raise FaultyDeviceError(str(error)) from error
    if difference:
        raise FaultyDeviceError(
            f"{card.name} disagrees with the CPU: {difference}. "
            "Use --device cpu, and please report this."
        )
    _passed.add(note)
    with suppress(OSError):  # with nowhere to note it, the next process checks again
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(note.name)


def _plain_difference(card: Card) -> str | None:
    for view in views_of(card, MIXED):
        with closing(CpuDevice()) as cpu, closing(CudaDevice(view)) as gpu:
            if difference := import_difference([cpu, gpu]):
                return difference
    return None


def _note_of(card: Card, trial: Trial | None) -> Path:
    compiler = import_cupy().cuda.nvrtc.getVersion()
    about = f"{card.name} {card.driver} {compiler} {VERSION} {source_digest()} {trial}"
    return cache_folder() / "checked" / hashlib.sha256(about.encode()).hexdigest()[:32]


def _has_passed(note: Path) -> bool:
    with suppress(OSError):
        if note not in _passed and note.read_bytes() == note.name.encode():
            _passed.add(note)
    return note in _passed
