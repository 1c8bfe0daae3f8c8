"""Loading NumPy's .npy and .npz files for the reader. Pickled objects are always refused."""

import io
import math
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.arrays import Array
from gpuga.resources import free_memory

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"


class ArrayHeader(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int


def array_header(stream: IO[bytes]) -> ArrayHeader:
    try:
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        with warnings.catch_warnings(action="ignore"):
            if is_first_version:
                return ArrayHeader(*np.lib.format.read_array_header_1_0(stream), stream.tell())
            return ArrayHeader(*np.lib.format.read_array_header_2_0(stream), stream.tell())
    except Exception as error:  # NumPy's header parser raises many exception types
        raise InputError(f"this .npy file cannot be read: {error}.") from None


def load_npy(source: Path | bytes) -> Array:
    """Return a view of the file's array, so that its shape can be checked before it is copied."""
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream:
        shape, fortran_order, dtype, offset = array_header(stream)
    try:
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which are never loaded")
        buffer = source if isinstance(source, bytes) else np.memmap(source, mode="r")
        return np.ndarray(shape, dtype, buffer, offset, order="F" if fortran_order else "C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"this .npy file cannot be read: {error}.") from None


def is_npz(head: bytes) -> bool:
    """Whether the first member of a zip archive is a .npy file. Its name starts at byte 30."""
    name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(ZIP_MAGIC) and name.endswith(b".npy")


def load_npz(source: Path | bytes, preferred: tuple[str, ...]) -> Array:
    """Load the array with the most axes. Among several, take the first name in `preferred`."""
    try:
        with zipfile.ZipFile(
            io.BytesIO(source) if isinstance(source, bytes) else source
        ) as archive:
            headers = {}
            for member in archive.namelist():
                with archive.open(member) as stream:
                    headers[member] = array_header(stream)
            member = _chosen(headers, preferred)
            if math.prod(headers[member].shape) * headers[member].dtype.itemsize > free_memory():
                raise limits.too_many_bytes("unpacks to", free_memory())
            with archive.open(member) as stream:
                return np.lib.format.read_array(stream, allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # zipfile, its codecs and NumPy raise many exception types
        raise InputError(f"this .npz file cannot be read: {error}.") from None


def _chosen(headers: dict[str, ArrayHeader], preferred: tuple[str, ...]) -> str:
    axes = max(len(header.shape) for header in headers.values())
    members = {
        member.removesuffix(".npy").lower(): member
        for member, header in headers.items()
        if len(header.shape) == axes
    }
    for name in members if len(members) == 1 else preferred:
        if name in members:
            return members[name]
    listed = ", ".join(f"{member[:-4][:40]} {headers[member].shape}" for member in members.values())
    raise InputError(
        f"it has several arrays: {listed}. Save the one to solve by itself, "
        f"or call it {preferred[0]}."
    )
