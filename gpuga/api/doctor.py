"""Check the user's own devices: in full on request, and a card quickly before its first run."""

import hashlib
import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from gpuga.allowance import usable_cores
from gpuga.api.parity import QUICK_CASES, Case, all_cases, case_difference, import_difference
from gpuga.cache import cache_folder
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import Card, count_cards, find_card
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.sources import source_digest
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.problem.model import Problem
from gpuga.search.loop import Controls, run_batch
from gpuga.search.result import Progress
from gpuga.settings.job import make_job

RING_CITIES = 45

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class Finding:
    device: str
    works: bool
    faulty: bool  # it is there, but fails or computes wrong results
    detail: str


def examine() -> list[Finding]:
    findings = [cpu := _examine_cpu()]
    for index in range(max(1, count_cards())):
        try:
            card = find_card(index)
            if not cpu.works:
                raise DeviceError(f"{card.name} cannot be checked until the CPU works.")
            _compare(card, list(all_cases()), in_full=True)
        except DeviceError as error:
            findings.append(
                Finding(f"cuda:{index}", False, isinstance(error, FaultyDeviceError), str(error))
            )
        else:
            detail = f"{card.name}: every kernel agrees with the CPU"
            findings.append(Finding(f"cuda:{index}", True, False, detail))
    return findings


def _examine_cpu() -> Finding:
    try:
        fault = _solve_ring()
    except Exception as error:  # to say what broke is the whole point
        cause = str(error).strip().partition("\n")[0]
        fault = f"a small solve failed ({type(error).__name__}: {cause})"
    if fault:
        return Finding("cpu", False, True, f"{fault}. Reinstall gpuga and Numba, or report this.")
    return Finding("cpu", True, False, f"{usable_cores()} threads")


def _solve_ring() -> str | None:
    """Cities a step apart on a ring, in a mixed order: the shortest tour has a step for each."""
    places = np.arange(RING_CITIES) * 7 % RING_CITIES
    apart = abs(places[:, None] - places)
    steps = np.minimum(apart, RING_CITIES - apart)
    problem = Problem.from_matrix(steps)

    def is_mismeasured(now: Progress) -> bool:
        tours = now.population()
        return not np.isclose(steps[tours, np.roll(tours, 1, axis=1)].sum() / len(tours), now.mean)

    controls = Controls(callback=is_mismeasured)
    with closing(CpuDevice()) as cpu:
        results = [
            run_batch(make_job(problem, case), [1], cpu, controls)[0] for case in QUICK_CASES
        ]
    if any(result.stop_reason == "callback" for result in results):
        return "it gives tours the wrong lengths"
    if min(result.length for result in results) != RING_CITIES:
        return "it misses the shortest tour of a ring"
    return None


def check_once(card: Card) -> None:
    """A pass is remembered by card, driver and source."""
    key = hashlib.sha256(f"{card.name} {card.driver} {source_digest()}".encode()).hexdigest()
    note = cache_folder() / "checked" / key[:24]
    with suppress(OSError):
        if note.read_bytes() == key.encode():
            return
    logger.info("Checking %s against the CPU, once.", card.name)
    _compare(card, QUICK_CASES, in_full=False)
    with suppress(OSError):  # with nowhere to note it, the check is simply repeated
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_bytes(key.encode())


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
