"""Keeps two commands from using one checkpoint at the same time.

`solve` and `solve_many` hold the lock from before they read the checkpoint until after its last
save.
"""

import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, check_writable
from gpuga.locks import LockedError, exclusive_lock

logger = logging.getLogger("gpuga")


@contextmanager
def lock_checkpoint(path: PathLike) -> Iterator[None]:
    check_writable(path)
    # A special file such as /dev/null needs no lock, and its folder may not be writable.
    if Path(path).exists() and not Path(path).is_file():
        yield
        return
    # Each save replaces the checkpoint, which would drop a lock on it, so another file is locked.
    checkpoint = Path(os.path.realpath(path))
    checksum = zlib.crc32(os.fsencode(checkpoint.name))
    lock_file = checkpoint.with_name(f".{checkpoint.name[:40]}.{checksum:08x}.lock")
    with ExitStack() as held:
        try:
            held.enter_context(exclusive_lock(lock_file, f"The checkpoint {path}"))
        except LockedError:
            raise InputError(
                f"the checkpoint {path} is in use by another solve, which has locked it. "
                "Wait for that one to end, or name another file."
            ) from None
        except OSError as error:  # each save is atomic, so a second solve could not damage it
            logger.warning(
                "The checkpoint %s cannot be locked (%s). Do not use it for another solve until "
                "this one has ended.",
                path,
                error.strerror,
            )
        try:
            yield
        finally:
            with suppress(OSError):  # on Windows this fails, and releasing the lock deletes it
                lock_file.unlink()
