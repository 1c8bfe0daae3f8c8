"""Keeps two commands from using one checkpoint at the same time.

`solve` and `solve_many` hold the lock from before they read the checkpoint until after its last
save. The operating system frees the lock if its holder dies.
"""

import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, check_writable

# Long enough for a retry, which is needed if the previous holder deletes the lock file just then.
LOCK_TIMEOUT_SECONDS = 0.1

logger = logging.getLogger("gpuga")


@contextmanager
def lock_checkpoint(path: PathLike) -> Iterator[None]:
    check_writable(path)
    # A special file such as /dev/null needs no lock, and its folder may not be writable.
    if Path(path).exists() and not Path(path).is_file():
        yield
        return
    from filelock import FileLock, Timeout  # imported here, since it takes a tenth of a second

    # Each save replaces the checkpoint, which would drop a lock on it, so another file is locked.
    checkpoint = Path(os.path.realpath(path))
    checksum = zlib.crc32(os.fsencode(checkpoint.name))
    lock_file = checkpoint.with_name(f".{checkpoint.name[:40]}.{checksum:08x}.lock")
    # A soft lock would outlive a killed job, and then block the job that resumes it.
    lock = FileLock(lock_file, fallback_to_soft=False)
    try:
        lock.acquire(LOCK_TIMEOUT_SECONDS, poll_interval=LOCK_TIMEOUT_SECONDS / 4)
    except Timeout:
        raise InputError(
            f"the checkpoint {path} is in use by another solve, which has locked it. "
            "Wait for that one to end, or name another file."
        ) from None
    except OSError as error:
        logger.warning(
            "The checkpoint %s cannot be locked (%s). Do not use it for another solve until this "
            "one has ended.",
            path,
            error.strerror,
        )
    try:
        yield
    finally:
        with suppress(OSError):  # on Windows this fails, and releasing the lock deletes the file
            lock_file.unlink()
        lock.release()
