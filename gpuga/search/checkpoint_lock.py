"""One solve at a time for a checkpoint, by a lock that the system frees if its holder dies.

Each save replaces the checkpoint, which would drop its lock, so a hidden file beside it is locked.
"""

import errno
import logging
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, check_writable

logger = logging.getLogger("gpuga")


@contextmanager
def lock_checkpoint(path: PathLike | None) -> Iterator[None]:
    """Hold it from before the checkpoint is read until after its last save."""
    with ExitStack() as stack:
        if path is not None:
            check_writable(path)
            try:
                _hold(Path(os.path.realpath(path)), stack)
            except BlockingIOError:
                raise InputError(
                    f"the checkpoint {path} is in use by another solve, which has locked it. "
                    "Wait for that one to end, or name another file."
                ) from None
            except OSError as error:
                logger.warning(
                    "The checkpoint %s cannot be locked (%s): give it to no other solve meanwhile.",
                    path,
                    error.strerror,
                )
        yield


def _hold(checkpoint: Path, stack: ExitStack) -> None:
    if checkpoint.exists() and not checkpoint.is_file():  # such as /dev/null
        return
    name = checkpoint.name
    lock = checkpoint.with_name(f".{name[:40]}.{zlib.crc32(os.fsencode(name)):08x}.lock")
    while True:
        with ExitStack() as attempt:
            descriptor = attempt.enter_context(lock.open("ab")).fileno()
            try:
                _lock(descriptor)
            except BlockingIOError:
                raise
            except OSError:
                stack.callback(_remove, lock)
                raise
            # The last holder may have removed the file between our opening and our locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), lock.stat()):
                    stack.push(attempt.pop_all())
                    stack.callback(_remove, lock)  # while it is still locked
                    return


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
    import fcntl

    # Unlike lockf, it also tells two threads of one process apart.
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(lock: Path) -> None:
    with suppress(OSError):
        lock.unlink()
