"""Choose a device, and say which and why."""

import logging

from gpuga.allowance import usable_cores
from gpuga.api.doctor import check_once
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import count_cards, find_card
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.hardware import has_nvidia_card
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.settings.options import DEVICE, THREADS
from gpuga.state.plan import Device
from gpuga.words import plural

logger = logging.getLogger("gpuga")


def open_device(name: str = "auto", threads: int | None = None) -> Device:
    """The caller closes it."""
    name = DEVICE.check("device", name)
    threads = None if threads is None else THREADS.check("threads", threads)
    reason = "as asked."
    if name != "cpu":
        try:
            card = find_card(int(name.partition(":")[2] or 0))
            check_once(card)
            opened = CudaDevice(card)
        except DeviceError as error:
            if name != "auto":
                raise
            if isinstance(error, FaultyDeviceError):
                logger.warning("%s", error)
                reason = "since the card failed its check."
            elif has_nvidia_card() or count_cards():
                reason = f"since {error}"
            else:
                reason = "since no CUDA card was found."
        else:
            logger.info("Running on cuda:%d, %s, which agrees with the CPU.", card.index, card.name)
            return opened
    device = CpuDevice(_within_cores(threads))
    logger.info("Running on the CPU (threads: %d), %s", device.width, reason)
    return device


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
