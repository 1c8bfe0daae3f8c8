"""Opening a file or standard input as bytes, with gzip decompression.

The problem and tour readers use `opened`. An input is opened only once, so pipes work.
"""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.files import PathLike
from gpuga.problem import limits

GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 4 * limits.MEBIBYTE


@dataclass(frozen=True)
class InputStream:
    """Decompressed content, whose first bytes (`head`) can be inspected before the rest is read."""

    name: str
    head: bytes
    rest: Any
    file: Path | None  # set only for an uncompressed regular file, which can be memory-mapped

    def whole(self, limit: int | None = None) -> bytes:
        """Read all the content, or raise InputError if it exceeds `limit` bytes."""
        limit = limit or limits.INPUT_BYTES
        verb = "unpacks to" if isinstance(self.rest, gzip.GzipFile) else "holds"
        if self.file is not None and self.file.stat().st_size > limit:
            raise limits.too_many_bytes(verb, limit)
        content, chunk = io.BytesIO(), self.head
        while chunk:
            if content.tell() + len(chunk) > limit:
                raise limits.too_many_bytes(verb, limit)
            content.write(chunk)
            chunk = self.rest.read(limits.MEBIBYTE)
        return content.getvalue()

    def lines(self) -> Iterator[bytes]:
        stream = _rejoined(self.head, self.rest)
        while line := stream.readline(limits.INPUT_BYTES):
            if len(line) == limits.INPUT_BYTES:
                raise limits.too_many_bytes("has a line of", limits.INPUT_BYTES)
            yield line


@contextmanager
def opened(source: PathLike, path: Path | None = None) -> Iterator[InputStream]:
    """Open a file, or standard input for "-". Errors in the block are prefixed with `source`.

    `path` is the file to open if that differs from `source`, as it does for a TSPLIB name.
    """
    is_piped = os.fspath(source) == "-"
    path = path or Path(source)
    name = "standard input" if is_piped else Path(path.name.removesuffix(".gz")).stem
    shown = name if is_piped else source
    try:
        with ExitStack() as stack:
            if is_piped and sys.stdin is None:
                raise InputError("it is closed.")
            rest: Any = sys.stdin.buffer if is_piped else stack.enter_context(path.open("rb"))
            head, file = rest.read(HEAD_BYTES), path if not is_piped and path.is_file() else None
            if head.startswith(GZIP_MAGIC):
                rest = gzip.GzipFile(fileobj=_rejoined(head, rest))
                head, file = rest.read(HEAD_BYTES), None
            yield InputStream(name, head, rest, file)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{shown}: the gzip data is damaged or cut short ({error}).") from None
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error.strerror or error}.") from None


def _rejoined(head: bytes, rest: Any) -> io.BufferedReader:
    """A reader that yields `head` and then the remainder of the stream `rest`."""
    start = io.BytesIO(head)

    class Rejoined(io.RawIOBase):
        def readable(self) -> bool:
            return True

        def readinto(self, buffer: Any) -> int:
            return start.readinto(buffer) or int(rest.readinto(buffer))

    return io.BufferedReader(Rejoined(), limits.MEBIBYTE)
