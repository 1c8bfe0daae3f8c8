"""Find a TSPLIB instance's file, downloading it if need be."""

import logging
import os
from pathlib import Path

from gpuga.cache import cache_folder
from gpuga.errors import GpugaError
from gpuga.problem.catalogue import Instance

logger = logging.getLogger("gpuga")

MIRROR = (
    "https://raw.githubusercontent.com/rhgrant10/tsplib95/"
    "57e73472ac2bdf64562b0c1cafa058395591da0a/archives/problems"
)


def locate(instance: Instance) -> Path:
    """The instance's file: in $GPUGA_DATA, else in the user's cache, downloading it once."""
    if folder := os.environ.get("GPUGA_DATA"):
        for file in (instance.file, f"{instance.file}.gz"):
            if (path := Path(folder).expanduser() / file).is_file():
                return path
    return _fetch(instance)


def _fetch(instance: Instance) -> Path:
    import pooch

    folder = cache_folder() / "tsplib"
    mirror = (os.environ.get("GPUGA_TSPLIB_URL") or MIRROR).rstrip("/")
    address = f"{mirror}/{instance.file.partition('.')[2]}/{instance.file}"
    if not (folder / instance.file).is_file():
        logger.info("Downloading %s", address)
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        return Path(
            pooch.retrieve(address, f"sha256:{instance.sha256}", fname=instance.file, path=folder)
        )
    except (OSError, ValueError) as error:
        cause = "its SHA-256 is wrong" if "SHA256" in str(error) else str(error)
        raise GpugaError(
            f"could not download {address}: {cause}. Put {instance.file} in a folder and set "
            "GPUGA_DATA to it, or set GPUGA_TSPLIB_URL to another mirror."
        ) from None
