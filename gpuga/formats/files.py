"""Atomic file writes, and the escaping of labels in output files.

Everything that writes a file (tours, checkpoints, reports, exports) uses `atomic_write`, so that a
failed write leaves the earlier file intact.
"""

import contextlib
import glob
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gpuga.errors import GpugaError, InputError

PathLike = str | os.PathLike[str]

FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r']")
# Control characters, bidirectional overrides, and code points that XML or UTF-8 cannot hold.
UNSAFE_CHARACTER = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` only once all of it is on the disk."""
    try:
        if _is_stream(Path(path)):
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))  # write through a link instead of replacing it
        temporary = _temporary(target)
        try:
            with temporary.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise GpugaError(
            f"could not write {path}: {error.strerror or error}. Any earlier file is unchanged."
        ) from None
    _sync_folder(target.parent)


def check_writable(path: PathLike) -> None:
    """Raise InputError now if `atomic_write` would fail later, and leave nothing behind."""
    try:
        if _is_stream(Path(path)):
            return
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only.")
        temporary = _temporary(target)
        temporary.touch(exist_ok=False)
        temporary.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None


def discard_torn_writes(path: PathLike) -> None:
    """Delete the temporary files that killed processes left while writing `path`."""
    target = Path(os.path.realpath(path))
    with contextlib.suppress(OSError):
        for torn in target.parent.glob(f"{glob.escape(_temporary_prefix(target))}*.tmp"):
            torn.unlink()


def inert_text(text: str) -> str:
    """Replace characters that could control a terminal with backslash escapes."""
    return UNSAFE_CHARACTER.sub(lambda match: ascii(match[0])[1:-1], text)


def spreadsheet_text(label: str) -> str:
    """Escape a label for CSV, adding an apostrophe if a spreadsheet would run it as a formula."""
    label = inert_text(label)
    is_risky = FORMULA_START.match(label) and not PLAIN_NUMBER.fullmatch(label)
    return f"'{label}" if is_risky else label


def plain_text(field: str) -> str:
    """Remove the apostrophe that `spreadsheet_text` adds."""
    return field[1:] if field.startswith("'") and FORMULA_START.match(field[1:]) else field


def _is_stream(path: Path) -> bool:
    """Whether the path is a device or a pipe, which renaming a file over it would destroy."""
    return path.is_char_device() or path.is_fifo()


def _temporary(target: Path) -> Path:
    return target.with_name(f"{_temporary_prefix(target)}{secrets.token_hex(4)}.tmp")


def _temporary_prefix(target: Path) -> str:
    """A prefix short enough for any file system, with a hash that keeps long names distinct."""
    return f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}."


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut, on the systems that allow it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
