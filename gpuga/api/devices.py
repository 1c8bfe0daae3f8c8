"""Choose a device, and say which and why."""

import logging

from gpuga.allowance import usable_cores
from gpuga.api.card_check import check_once
from gpuga.api.miniatures import Weighing
from gpuga.api.race import lead_of_cpu
from gpuga.api.trials import trials_for
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import Card, count_cards, find_card
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.hardware import has_nvidia_card
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.settings.options import DEVICE, THREADS
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device
from gpuga.weights.stack import Stack
from gpuga.words import plural

logger = logging.getLogger("gpuga")


def open_device(name: str = "auto", threads: int | None = None, index: int = 0) -> Device:
    """The caller closes it. `index` is the card to take if the name does not say."""
    name = DEVICE.check("device", name)
    threads = None if threads is None else THREADS.check("threads", threads)
    reason = "as asked"
    if name != "cpu":
        try:
            card = find_card(int(name.partition(":")[2] or index))
            check_once(card)
            return CheckedCard(card, CpuDevice(_within_cores(threads)) if name == "auto" else None)
        except DeviceError as error:
            if name != "auto":
                raise
            reason = _excuse(error)
    device = CpuDevice(_within_cores(threads))
    _announce_cpu(device, reason)
    return device


class CheckedCard(CudaDevice):
    """It takes a job only once its paths are checked. With a rival, only if it is the faster."""

    def __init__(self, card: Card, rival: CpuDevice | None) -> None:
        super().__init__(card)
        self._rival = rival
        self._chosen: Device | None = None
        self._fault: DeviceError | None = None

    def choose(self, stack: Stack, settings: Settings, runs: int) -> Device:
        rival, lead = self._rival, None
        try:
            if self._fault:
                raise self._fault
            check_once(self.card, trials_for(Weighing.of(stack), stack.stride, settings))
            lead = lead_of_cpu(self, rival, stack, settings, runs) if rival else None
        except DeviceError as error:
            self._fault = error
            if not rival:
                raise
        chosen = rival if rival and (self._fault or (lead or 0) > 1) else self
        if chosen is not self._chosen:
            self._announce(chosen, lead)
        self._chosen = chosen
        return chosen

    def close(self) -> None:
        if self._rival:
            self._rival.close()
        super().close()

    def _announce(self, chosen: Device, lead: float | None) -> None:
        name = f"{self.name}, {self.card.name}"
        if self._fault:
            _announce_cpu(chosen, _excuse(self._fault))
        elif chosen is not self:
            _announce_cpu(chosen, f"which began this small job {lead:.1f} times as fast as {name}")
        else:
            race = f" and began this job {1 / lead:.1f} times as fast" if lead else ""
            logger.info("Running on %s, which agrees with the CPU%s.", name, race)


def _excuse(error: DeviceError) -> str:
    if isinstance(error, FaultyDeviceError):
        logger.warning("%s", error)
        return "since the card failed its check"
    if has_nvidia_card() or count_cards():
        return f"since {str(error).removesuffix('.')}"
    return "since no CUDA card was found"


def _announce_cpu(device: Device, reason: str) -> None:
    logger.info("Running on the CPU (threads: %d), %s.", device.width, reason)


def _within_cores(threads: int | None) -> int:
    """Threads wait for each other by spinning, so those with no core only slow the others."""
    cores = usable_cores()
    if threads is not None and threads > cores:
        logger.warning(
            "Using %s, not %d: this process may use only %s.",
            plural(cores, "thread"),
            threads,
            plural(cores, "core"),
        )
    return min(threads or cores, cores)
