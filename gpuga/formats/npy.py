"""NumPy's .npy files, which are never unpickled."""

import io
import warnings
from pathlib import Path

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.interpretation import read_array, read_table
from gpuga.formats.request import Request
from gpuga.formats.syntax.table import table_of
from gpuga.problem import limits
from gpuga.problem.arrays import Array, host_array
from gpuga.problem.model import Problem

NPY_MAGIC = b"\x93NUMPY"


def read_npy(source: Path | bytes, request: Request) -> Problem:
    array = _load_npy(source)
    if array.dtype.names is None:
        return read_array(host_array(array, "the array"), request)
    if array.ndim != 1 or len(array) > limits.LISTED_CITIES:
        raise InputError(f"a record array must be a list of at most {limits.LISTED_CITIES:,} rows.")
    return read_table(table_of(array.tolist(), "record", array.dtype.names), request)


def _load_npy(source: Path | bytes) -> Array:
    """A view of the data, so that its shape is checked before any memory is taken."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream:
            is_first_version = np.lib.format.read_magic(stream) == (1, 0)
            with warnings.catch_warnings(action="ignore"):
                if is_first_version:
                    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
                else:
                    shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
            offset = stream.tell()
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which are never loaded")
        buffer = source if isinstance(source, bytes) else np.memmap(source, mode="r")
        return np.ndarray(shape, dtype, buffer, offset, order="F" if by_columns else "C")
    except Exception as error:  # NumPy's header parser lets many kinds through
        raise InputError(f"this .npy file cannot be read: {error}.") from None
