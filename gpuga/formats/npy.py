"""Reading NumPy's .npy and .npz files, for the reader. Pickled objects are always refused."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.collection import Collection, ManyProblemsError
from gpuga.formats.options import ReadOptions
from gpuga.formats.streams import InputStream
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tables.detection import read_table
from gpuga.formats.tables.headers import warn_about_constraints
from gpuga.formats.tables.numeric_arrays import read_array
from gpuga.problem import limits
from gpuga.problem.arrays import Array, host_array
from gpuga.problem.model import Problem
from gpuga.resources import free_memory

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"
ARRAY_NAMES = (
    *("locs", "coords", "coordinates", "points", "nodes", "nodes_coord", "node_coords"),
    *("locations", "xy", "instances", "problems", "data", "cost_matrix", "distances"),
)


def is_numpy(head: bytes) -> bool:
    """Whether this is a .npy file, or a zip archive of them. A member's name starts at byte 30."""
    name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(NPY_MAGIC) or (head.startswith(ZIP_MAGIC) and name.endswith(b".npy"))


def read_numpy(stream: InputStream, options: ReadOptions) -> Problem:
    """Read an array. A .npy file is memory-mapped, so the size limit for text does not apply."""
    options.refuse_sheet()
    source = stream.file or io.BytesIO(stream.whole(free_memory()))
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = np.load(source, "r" if stream.file else None)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else _unpacked(loaded)
    except InputError:
        raise
    except Exception as error:  # zipfile, its codecs and NumPy raise many exception types
        cause = "pickled objects are never loaded" if "object" in str(error).lower() else error
        raise InputError(f"this .npy or .npz file cannot be read: {cause}.") from None
    if any(name in arrays for name in options.columns[:1]):
        array, options = arrays[options.columns[0]], replace(options, columns=options.columns[1:])
    else:
        array = _chosen(arrays)
    warn_about_constraints(arrays)
    if array.ndim == 3:
        raise ManyProblemsError(Collection(options.name, array, columns=options.columns))
    if array.dtype.names is None:
        return read_array(host_array(array, "the array", options.allows_vectors), options)
    if array.ndim != 1:
        raise InputError(f"a record array must be a list, but the shape is {array.shape}.")
    return read_table(table_of(array, "record", array.dtype.names), options)


def _unpacked(archive: Any) -> dict[str, Array]:
    """Load the members of an .npz file, except the pickled ones if there are others."""
    with archive:
        if sum(member.file_size for member in archive.zip.infolist()) > free_memory():
            raise limits.too_many_bytes("unpacks to", free_memory())
        names = [key for key in archive if b"'|O'" not in archive.zip.open(f"{key}.npy").read(99)]
        return {name: np.asarray(archive[name]) for name in names or archive}


def _chosen(arrays: dict[str, Array]) -> Array:
    """Return the array with the most axes. Among several, take the first of ARRAY_NAMES."""
    axes = max(array.ndim for array in arrays.values())
    others = {name: array for name, array in arrays.items() if array.ndim == axes}
    listed = ", ".join(f"{name[:40]} {array.shape}" for name, array in others.items())
    usual = (name for wanted in ARRAY_NAMES for name in others if name.lower() == wanted)
    name = next(iter(others) if len(others) == 1 else usual, None)
    if name is None or any(_contradicts(other, others[name]) for other in others.values()):
        raise InputError(f"it has several arrays: {listed}. Choose one with --columns NAME.")
    return others[name]


def _contradicts(matrices: Array, points: Array) -> bool:
    """Whether `matrices` has a distance for each pair of `points`, but not the Euclidean one."""
    are_points = points.ndim > 1 and points.shape[-1] in (2, 3) and matrices is not points
    if not are_points or matrices.shape != (*points.shape[:-1], points.shape[-2]):
        return False
    if not {matrices.dtype.kind, points.dtype.kind} <= set("iuf"):
        return False
    own = np.linalg.norm(points[..., 1:, :] - points[..., :1, :], axis=-1)
    return not np.allclose(matrices[..., 0, 1:], own, rtol=1e-4, atol=1e-6)
