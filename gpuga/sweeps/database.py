"""Connects to a sweep's SQLite database for `store.open_store`, also where files cannot be locked.

There is one writer, which holds the lock on the folder. A reader never writes to the database, so
it cannot damage it. Where SQLite's locks cannot keep a reader from seeing half of a transaction,
the reader works on a private copy.
"""

import re
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from gpuga.errors import GpugaError, InputError
from gpuga.locks import HeldLock, LockedError, exclusive_lock, lease_file, supports_range_locks

LOCK_NAME = "sweep.lock"
BUSY_TIMEOUT_SECONDS = 120  # how long to wait while another process holds the database
HEADER_BYTES = 100  # of an SQLite file. They include a counter that every commit increments.


@contextmanager
def connect_writer(path: Path) -> Iterator[tuple[sqlite3.Connection, HeldLock]]:
    folder, lock_file = path.parent, path.with_name(LOCK_NAME)
    with ExitStack() as stack:
        try:
            lock = stack.enter_context(exclusive_lock(lock_file, f"The folder {folder}"))
        except LockedError:
            raise InputError(
                f"another sweep is already running in {folder}, which it has locked. "
                "Wait for it to end, or give another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot lock {lock_file}: {error.strerror}. Give another --out."
            ) from None
        uses_locks = supports_range_locks(path if path.exists() else lock_file)
        yield stack.enter_context(_connect(path, "mode=rwc" if uses_locks else "nolock=1")), lock


@contextmanager
def connect_reader(path: Path) -> Iterator[sqlite3.Connection]:
    # A lease means that the writer's machine has no locks, even if this one has.
    if supports_range_locks(path) and not lease_file(path.with_name(LOCK_NAME)).exists():
        with _connect(path, "mode=ro") as connection:
            if not _needs_rollback(connection):
                yield connection
                return
    with TemporaryDirectory(prefix="gpuga-") as folder:
        copy = Path(folder, path.name)
        _copy_between_commits(path, copy)
        with _connect(copy, "nolock=1") as connection:
            yield connection


def _connect(path: Path, parameters: str) -> closing[sqlite3.Connection]:
    # SQLite refuses a URI that names a host, so a Windows share goes into the URI's path.
    uri = re.sub("^file://(?!/)", "file:////", f"{path.absolute().as_uri()}?{parameters}")
    return closing(sqlite3.connect(uri, BUSY_TIMEOUT_SECONDS, uri=True))


def _needs_rollback(connection: sqlite3.Connection) -> bool:
    """Whether a writer was killed during a commit, which a read-only connection cannot undo."""
    try:
        connection.execute("PRAGMA schema_version").fetchall()
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_READONLY_ROLLBACK":
            raise
        return True
    return False


def _copy_between_commits(path: Path, copy: Path) -> None:
    """Copy the database with its rollback journal, again and again until neither changes meanwhile.

    The journal lets SQLite undo, in the copy, a commit that was under way.
    """
    deadline = time.monotonic() + BUSY_TIMEOUT_SECONDS
    try:
        while time.monotonic() < deadline:
            # In this order, any commit during the copy changes the header or the journal.
            header, journal = _read_header(path), _read_journal(path)
            shutil.copyfile(path, copy)
            if _read_journal(path) == journal and _read_header(path) == header:
                Path(f"{copy}-journal").write_bytes(journal)
                return
    except OSError as error:
        raise GpugaError(
            f"could not copy {path} to {copy.parent}, which is how it is read without file locks: "
            f"{error.strerror}. TMPDIR chooses the folder for the copy."
        ) from None
    raise GpugaError(
        f"{path} is on a file system without locks, and its sweep changes it too often for it to "
        "be copied and read. Try again when the sweep has stopped."
    )


def _read_header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEADER_BYTES)


def _read_journal(path: Path) -> bytes:
    try:
        return Path(f"{path.resolve()}-journal").read_bytes()
    except FileNotFoundError:
        return b""
