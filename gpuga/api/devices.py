"""Choose a device, and say which and why."""

import logging

from gpuga.api.doctor import check_once
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import find_card
from gpuga.cuda.device import CudaDevice
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.settings.options import DEVICE, THREADS
from gpuga.state.plan import Device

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
            reason = f"since {error}"
            if isinstance(error, FaultyDeviceError):
                logger.warning("%s", error)
                reason = "since the card failed its check."
        else:
            logger.info("Running on cuda:%d, %s, which agrees with the CPU.", card.index, card.name)
            return opened
    device = CpuDevice(threads)
    logger.info("Running on the CPU (threads: %d), %s", device.width, reason)
    return device
