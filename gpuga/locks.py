"""Gives one process at a time the use of a checkpoint or of a sweep's folder.

The operating system's lock is used where it works, since it ends when its process does. Some shared
file systems refuse locks: NFS without its lock service, and Lustre mounted without `flock`. There a
lease takes its place: a file that its holder keeps renewing, and that expires if the holder dies.
"""

import errno
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filelock import SoftFileLease

# Long enough for a retry, which is needed if the previous holder deletes the lock file just then.
LOCK_TIMEOUT_SECONDS = 0.1
LEASE_SECONDS, RENEWAL_SECONDS = 30.0, 1.0
NO_LOCK_SUPPORT = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)

logger = logging.getLogger("gpuga")


class LockedError(Exception):
    """Another process, or another call in this process, holds the lock."""


@dataclass(frozen=True)
class HeldLock:
    lease: "SoftFileLease | None"

    @property
    def is_lost(self) -> bool:
        """Whether another process has taken the lease, as it may while this one is suspended."""
        if self.lease is None:
            return False
        try:
            return str(self.lease.token).encode() not in Path(self.lease.lock_file).read_bytes()
        except OSError:
            return True


@contextmanager
def exclusive_lock(lock_file: Path, subject: str) -> Iterator[HeldLock]:
    """Hold the lock or raise `LockedError`. `subject` begins the warning about a lease."""
    from filelock import FileLock, Timeout  # imported here, since it takes a tenth of a second

    with ExitStack() as held:
        # filelock's own fallback would outlive a job that was killed on another machine.
        lock = FileLock(lock_file, fallback_to_soft=False)
        try:
            held.enter_context(lock.acquire(LOCK_TIMEOUT_SECONDS, LOCK_TIMEOUT_SECONDS / 4))
        except Timeout:
            raise LockedError from None
        except OSError as error:
            if error.errno not in NO_LOCK_SUPPORT:
                raise
            logger.warning(
                "%s cannot be locked on this file system (%s), so the file %s marks it as in use.",
                subject,
                error.strerror,
                lease_file(lock_file).name,
            )
        # A machine that can lock must still respect the lease of a machine that cannot.
        needs_lease = not lock.is_locked or lease_file(lock_file).exists()
        yield HeldLock(held.enter_context(_leased(lease_file(lock_file))) if needs_lease else None)


def lease_file(lock_file: Path) -> Path:
    return lock_file.with_suffix(".lease")


@contextmanager
def _leased(path: Path) -> Iterator["SoftFileLease"]:
    """Hold the lease, once an earlier one has expired. Raise `LockedError` if that is renewed."""
    from filelock import SoftFileLease, Timeout

    lease = SoftFileLease(
        path, lease_duration=LEASE_SECONDS, heartbeat_interval=RENEWAL_SECONDS, thread_local=False
    )
    first_seen, started, has_announced = _renewed_at(path), time.monotonic(), False

    def is_alive() -> bool:
        nonlocal has_announced
        if not has_announced and time.monotonic() - started > 3 * RENEWAL_SECONDS:
            has_announced = True
            logger.warning(
                "%s is not being renewed. Waiting up to %g s for it to expire.", path, LEASE_SECONDS
            )
        return _renewed_at(path) not in (first_seen, None)

    try:
        acquired = lease.acquire(2 * LEASE_SECONDS, RENEWAL_SECONDS / 4, cancel_check=is_alive)
    except Timeout:
        raise LockedError from None
    with acquired:
        yield lease


def _renewed_at(path: Path) -> int | None:
    try:
        with path.open("rb") as file:  # opening a file makes NFS refresh its cached times
            return os.fstat(file.fileno()).st_mtime_ns
    except OSError:
        return None


def supports_range_locks(path: Path) -> bool:
    """Whether an existing file accepts the byte-range locks that SQLite uses."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)  # SQLite never locks the first byte
    except OSError as error:
        return error.errno not in NO_LOCK_SUPPORT
    return True
