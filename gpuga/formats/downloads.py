"""Resolving a path or a TSPLIB name to a file, downloading the instance if necessary.

The reader calls `find_source`, and sweeps call `locate`.
"""

import difflib
import logging
import os
from pathlib import Path

from gpuga.cache import cache_folder
from gpuga.errors import GpugaError, InputError
from gpuga.formats.files import PathLike
from gpuga.problem import catalogue
from gpuga.problem.catalogue import CatalogueEntry

logger = logging.getLogger("gpuga")

TIMEOUT_SECONDS = 30
MIRROR = (
    "https://raw.githubusercontent.com/rhgrant10/tsplib95/"
    "57e73472ac2bdf64562b0c1cafa058395591da0a/archives/problems"
)


def find_source(source: PathLike) -> Path | None:
    """The file that a path or a TSPLIB name stands for; None for standard input."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a TSPLIB name, not {type(source).__name__}.")
    if os.fspath(source) == "-":
        return None
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's own raises on an unknown user)
    instances = catalogue.instances()
    name = os.fspath(source).lower()
    if name in instances and not path.is_file():
        return locate(instances[name])
    if os.path.lexists(path) and os.fspath(source):
        return path
    close = difflib.get_close_matches(path.name.lower().partition(".")[0], instances, 1, 0.75)
    hint = f" The TSPLIB instance is called {Path(instances[close[0]].file).stem}." if close else ""
    raise InputError(f"{source}: there is no such file, nor a TSPLIB instance of that name.{hint}")


def locate(instance: CatalogueEntry) -> Path:
    """The instance's file: in $GPUGA_DATA, else in the user's cache, downloading it once."""
    if folder := os.environ.get("GPUGA_DATA"):
        for file in (instance.file, f"{instance.file}.gz"):
            if (path := Path(folder).expanduser() / file).is_file():
                return path
    return _fetch(instance)


def _fetch(instance: CatalogueEntry) -> Path:
    import pooch

    folder = cache_folder() / "tsplib"
    mirror = (os.environ.get("GPUGA_TSPLIB_URL") or MIRROR).rstrip("/")
    address = f"{mirror}/{instance.file.partition('.')[2]}/{instance.file}"
    if not (folder / instance.file).is_file():
        logger.info("Downloading %s", address)
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        # The oldest supported release of pooch has no default timeout.
        downloader = (
            pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS) if address.startswith("http") else None
        )
        return Path(
            pooch.retrieve(
                address, f"sha256:{instance.sha256}", instance.file, folder, downloader=downloader
            )
        )
    except (OSError, ValueError) as error:
        cause = "its SHA-256 is wrong" if "SHA256" in str(error) else str(error)
        raise GpugaError(
            f"could not download {address}: {cause}. Put {instance.file} in a folder and set "
            "GPUGA_DATA to it, or set GPUGA_TSPLIB_URL to another mirror."
        ) from None
