"""Detect NVIDIA hardware without CuPy or a working driver.

`devices.choose` uses this to offer installation advice only on machines that have a GPU.
"""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

PCI_DEVICES = Path("/sys/bus/pci/devices")
NVIDIA, DISPLAY_CLASS = "0x10de", "0x03"
# Signs of a GPU where the PCI bus is not visible: in a sandboxed container, WSL, and Windows.
DRIVER_FILES = (
    Path("/dev/nvidiactl"),
    Path("/usr/lib/wsl/lib/libcuda.so.1"),
    Path(os.environ.get("SYSTEMROOT", "/"), "System32/nvcuda.dll"),
)


def has_nvidia_gpu() -> bool:
    """Return whether there is an NVIDIA GPU that CUDA_VISIBLE_DEVICES does not hide."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return False
    return any(map(os.path.exists, DRIVER_FILES)) or _bus_has_gpu(PCI_DEVICES)


@cache
def _bus_has_gpu(devices: Path) -> bool:
    """Cached, since reading the bus takes longer than solving a small problem."""
    return any(map(_is_gpu, devices.glob("*")))


def _is_gpu(device: Path) -> bool:
    with suppress(OSError):
        vendor, kind = ((device / name).read_text().strip() for name in ("vendor", "class"))
        return vendor == NVIDIA and kind.startswith(DISPLAY_CLASS)
    return False
