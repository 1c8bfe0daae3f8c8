"""Check a card on the user's own machine: in full on request, and quickly before its first run."""

import hashlib
import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace

from gpuga.allowance import usable_cores
from gpuga.api.parity import QUICK_CASES, Case, all_cases, case_difference, import_difference
from gpuga.cache import cache_folder
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import Card, count_cards, find_card
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.sources import source_digest
from gpuga.errors import DeviceError, FaultyDeviceError

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class Finding:
    device: str
    works: bool
    faulty: bool  # it is there, but fails or computes wrong results
    detail: str


def examine() -> list[Finding]:
    findings = [Finding("cpu", True, False, f"{usable_cores()} threads")]
    for index in range(max(1, count_cards())):
        try:
            card = find_card(index)
            _compare(card, list(all_cases()), in_full=True)
        except DeviceError as error:
            findings.append(
                Finding(f"cuda:{index}", False, isinstance(error, FaultyDeviceError), str(error))
            )
        else:
            detail = f"{card.name}: every kernel agrees with the CPU"
            findings.append(Finding(f"cuda:{index}", True, False, detail))
    return findings


def check_once(card: Card) -> None:
    """A pass is remembered by card, driver and source."""
    key = hashlib.sha256(f"{card.name} {card.driver} {source_digest()}".encode()).hexdigest()
    note = cache_folder() / "checked" / key[:24]
    with suppress(OSError):
        if note.exists():
            return
    logger.info("Checking %s against the CPU, once.", card.name)
    _compare(card, QUICK_CASES, in_full=False)
    with suppress(OSError):  # with nowhere to note it, the check is simply repeated
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()


def _compare(card: Card, cases: Iterable[Case], in_full: bool) -> None:
    # A card said to have no shared memory takes the path that large problems do.
    views = (card, replace(card, shared_per_block=0)) if in_full else (card,)
    for view in views:
        try:
            with closing(CpuDevice()) as cpu, closing(CudaDevice(view)) as gpu:
                differences = (case_difference(case, [cpu, gpu]) for case in cases)
                difference = next(filter(None, differences), None)
                difference = difference or (import_difference([cpu, gpu]) if in_full else None)
        except MemoryError:
            raise DeviceError(f"{card.name} has no memory free.") from None
        except DeviceError as error:
            raise FaultyDeviceError(str(error)) from error
        if difference:
            raise FaultyDeviceError(
                f"{card.name} disagrees with the CPU: {difference}. "
                "Use --device cpu, and please report this."
            )
