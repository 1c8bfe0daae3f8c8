"""Choose a device, and say which and why."""

import logging
import re

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.errors import DeviceError
from gpuga.search.checks import Kind, whole_number
from gpuga.state.plan import Device

DEVICE = Kind(
    "auto, cpu, cuda or cuda:K",
    str,
    lambda name: bool(re.fullmatch(r"auto|cpu|cuda(:\d{1,4})?", name)),
)
THREADS = whole_number(1, 1024)

logger = logging.getLogger("gpuga")


def open_device(name: str = "auto", threads: int | None = None) -> Device:
    """The caller closes it."""
    name = DEVICE.check("device", name)
    threads = None if threads is None else THREADS.check("threads", threads)
    reason = "as asked"
    if name != "cpu":
        try:
            return _open_card(int(name.partition(":")[2] or 0))
        except DeviceError as error:
            if name != "auto":
                raise
            reason = f"since {error}"
    device = CpuDevice(threads)
    logger.info("Running on the CPU with %d threads, %s", device.width, reason)
    return device


def _open_card(index: int) -> Device:
    raise DeviceError("no card")
