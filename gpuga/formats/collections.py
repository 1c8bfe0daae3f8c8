"""Reading files that hold many problems, for `solve_many` and sweeps.

A collection is a 3-D array, or text in the format of papers on learned solvers: one problem a line
as `x1 y1 x2 y2 ...`, optionally followed by `output` and a closed tour numbered from 1.
"""

import codecs
import io
import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from fastnumbers import try_array

from gpuga.errors import InputError
from gpuga.formats.npy import NPY_MAGIC, array_header, is_npz, load_npy, load_npz
from gpuga.formats.streams import HEAD_BYTES, InputStream
from gpuga.problem.arrays import Array
from gpuga.resources import free_memory

ARRAY_NAMES = (
    *("locs", "coords", "coordinates", "points", "nodes", "nodes_coord", "node_coords"),
    *("locations", "xy", "instances", "problems", "data", "cost_matrix", "distances"),
)
FEWEST_NUMBERS = 6
SAMPLE_LINES = 12
NUMBERS = re.compile(rb"[-+.\deE, \t]*+")
MARKED = re.compile(rb"(?:\xef\xbb\xbf)?\s*+[-+.\d][-+.\deE, \t]*+output\b")


@dataclass(frozen=True, eq=False)
class Collection:
    """The problems of one file, with their reference tours if the file has any."""

    name: str
    arrays: Array | list[Array]  # 3-D if all have one shape; not yet checked as points or matrices
    tours: Array | list[Array | None] | None  # 0-based, and without the repeated start


def collection_in(stream: InputStream) -> Collection | Array | None:
    """Return the stream's Collection, or the array of an .npz that holds a single problem.

    Return None for any other input, without reading past the stream's head.
    """
    if is_npz(stream.head):
        arrays = load_npz(stream.file or stream.whole(free_memory()), ARRAY_NAMES)
    elif stream.head.startswith(NPY_MAGIC):
        if len(array_header(io.BytesIO(stream.head)).shape) != 3:
            return None
        arrays = load_npy(stream.file or stream.whole(free_memory()))
    else:
        return _read_lines(stream.name, stream.lines()) if has_instances(stream.head) else None
    return Collection(stream.name, arrays, None) if arrays.ndim == 3 else arrays


def has_reference_tours(head: bytes) -> bool:
    return MARKED.match(head) is not None


def has_instances(head: bytes) -> bool:
    """Whether the text has one problem's coordinates a line, and cannot be a matrix."""
    if has_reference_tours(head):
        return True
    content = io.BytesIO(head.removeprefix(codecs.BOM_UTF8))
    lines = list(islice(filter(bytes.strip, content), SAMPLE_LINES))
    is_cut = len(head) == HEAD_BYTES and len(lines) == 1 and not lines[0].endswith(b"\n")
    if not lines or not NUMBERS.fullmatch(lines[0].rstrip()):
        return False
    rows = [_numbers(_words(line[:-100] if is_cut else line)) for line in lines]
    first = rows[0][:-1] if is_cut else rows[0]
    if len(first) < FEWEST_NUMBERS or np.isnan(first).any():
        return False
    return is_cut or (len(first) % 2 == 0 and not _could_be_matrix(rows))


def _words(line: bytes) -> list[bytes]:
    words = line.split()
    # In a line that also has spaces, a comma inside a word is a decimal mark.
    if b"," in line and (len(words) == 1 or words[0].endswith(b",")):
        return line.strip().rstrip(b",").split(b",")
    return words


def _numbers(words: list[bytes]) -> Array:
    return try_array(words, dtype=np.float64, on_fail=np.nan)


def _could_be_matrix(rows: list[Array]) -> bool:
    """Whether the rows form a triangle, a symmetric square or one with a constant diagonal."""
    widths = [len(row) for row in rows]
    if len(rows) > widths[0] + 3 or len(rows) < 4:
        return False
    if len(set(np.diff(widths[1:4]))) == 1 and abs(widths[2] - widths[1]) == 1:
        return True
    # Up to two rows and two columns may be numeric labels.
    for top, left in product(range(3), repeat=2):
        size = min(len(rows) - top, min(widths[top:]) - left)
        if size >= 4:
            block = np.array([row[left : left + size] for row in rows[top : top + size]])
            diagonal = block.diagonal()
            is_plain = len(np.unique(diagonal)) == 1 or (diagonal == 0).mean() > 0.5
            if is_plain or (block == block.T).all():
                return True
    return False


def _read_lines(name: str, lines: Iterable[bytes]) -> Collection:
    # These buffers grow in place; concatenating a list of arrays would need twice the memory.
    coordinates, stops = array("d"), array("i")
    sizes, has_tour = [], []
    for number, line in enumerate(lines, 1):
        if number == 1:
            line = line.removeprefix(codecs.BOM_UTF8)
        if not line.strip():
            continue
        listed, marker, tour = line.partition(b"output")
        try:
            values = _coordinates(listed)
            if marker:
                stops.frombytes(_reference_tour(tour, len(values) // 2).tobytes())
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        coordinates.frombytes(values.tobytes())
        sizes.append(len(values) // 2)
        has_tour.append(bool(marker))
    points = np.frombuffer(coordinates, np.float64).reshape(-1, 2)
    order = np.frombuffer(stops, np.intc)
    is_even = len(set(sizes)) == 1
    arrays = points.reshape(len(sizes), -1, 2) if is_even else _split(points, sizes)
    if not any(has_tour):
        return Collection(name, arrays, None)
    if is_even and all(has_tour):
        return Collection(name, arrays, order.reshape(len(sizes), -1))
    tours = _split(order, [size * has for size, has in zip(sizes, has_tour, strict=True)])
    return Collection(name, arrays, [tour if len(tour) else None for tour in tours])


def _split(values: Array, sizes: list[int]) -> list[Array]:
    return np.split(values, np.cumsum(sizes)[:-1])


def _coordinates(text: bytes) -> Array:
    values = _numbers(words := _words(text))
    if not (valid := np.isfinite(values)).all():
        word = words[valid.argmin()][:40].decode(errors="replace")
        raise InputError(f"{word!r} is not a coordinate.")
    if len(values) % 2 or not len(values):
        raise InputError(f"it has {len(values):,} numbers, but each city takes an x and a y.")
    return values


def _reference_tour(text: bytes, cities: int) -> Array:
    tour = _numbers(text.replace(b",", b" ").split())
    if len(tour) == cities + 1 and tour[0] == tour[-1]:
        tour = tour[:-1]
    if len(tour) != cities or (np.sort(tour) != np.arange(1, cities + 1)).any():
        raise InputError(
            f"the tour after 'output' must visit each of the cities 1 to {cities:,} once, "
            "and then its first again."
        )
    return (tour - 1).astype(np.intc)
