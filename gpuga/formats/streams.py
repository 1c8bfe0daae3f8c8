"""From a file or standard input to bytes of bounded size."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gpuga.errors import InputError
from gpuga.problem import limits


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def starts_with(path: Path, magic: bytes) -> bool:
    """Only a regular file is looked into, since a pipe can be read but once."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(magic)) == magic
    except OSError:
        return False


def load(path: Path | None) -> bytes:
    """The unpacked content of a file, or of standard input for None."""
    try:
        if path is None:
            return unpack(_read_bounded(sys.stdin.buffer, "holds"))
        if path.stat().st_size > limits.INPUT_BYTES:
            raise limits.too_many_bytes("holds")
        with path.open("rb") as stream:
            return unpack(_read_bounded(stream, "holds"))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}.") from None


def unpack(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return _read_bounded(stream, "unpacks to")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error}).") from None


def _read_bounded(stream: IO[bytes] | gzip.GzipFile, verb: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(limits.MEBIBYTE):
        if content.tell() + len(chunk) > limits.INPUT_BYTES:
            raise limits.too_many_bytes(verb)
        content.write(chunk)
    return content.getvalue()
