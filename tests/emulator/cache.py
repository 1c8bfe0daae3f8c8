"""A content-addressed cache of builds, in a temporary folder that concurrent processes share."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"gpuga-emulator-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # The folder holds code that gets executed, so it must be private.
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def cached(key: object, build: Callable[[Path], None]) -> Path:
    """Return the folder for this key, calling `build` to fill it if no process has done so."""
    folder = cache_folder() / hashlib.sha256(repr(key).encode()).hexdigest()[:24]
    if folder.exists():
        return folder
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            # Renamed when done, so that an interrupted build is never mistaken for a good one.
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                draft = Path(scratch, "draft")
                draft.mkdir()
                build(draft)
                draft.rename(folder)
    return folder
