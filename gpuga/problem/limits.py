"""Limits on the size of inputs, and the errors that report them.

The readers and `gpuga.weights` check each limit before they allocate memory.
"""

from gpuga.errors import InputError
from gpuga.resources import free_memory

MEBIBYTE = 2**20

SEARCH_CITIES = 65_535  # the search stores tours as uint16
TABLE_CITIES = 20_000  # a matrix of this size takes 1.6 GB as int32
MOST_CITIES = 2_000_000
SHEET_ROWS = 100_000
LISTED_EDGES = 5_000_000
INPUT_BYTES = 200 * MEBIBYTE
DOCUMENT_BYTES = 64 * MEBIBYTE  # a workbook or a MiniZinc file grows tenfold when parsed
JSON_CONTAINERS = 5_000_000


def check_table(cities: int, entry_bytes: int, cause: str) -> None:
    """Raise InputError if a full distance matrix would exceed the limit or the free memory.

    `cause` names what needs the matrix, as the subject of the message.
    """
    if cities > TABLE_CITIES:
        raise InputError(
            f"{cause} needs a table of all distances, which is limited to {TABLE_CITIES:,} "
            f"cities, and this problem has {cities:,}. Coordinates in 2 or 3 dimensions need none."
        )
    needed = cities * cities * entry_bytes
    if needed > 64 * MEBIBYTE and needed > (free := free_memory()):
        raise InputError(
            f"{cause} needs {needed // MEBIBYTE:,} MiB of memory for the distances of {cities:,} "
            f"cities, and {free // MEBIBYTE:,} MiB is free: about "
            f"{int((free / entry_bytes) ** 0.5):,} cities would fit."
        )


def too_many_cities() -> InputError:
    return InputError(f"there are more than {MOST_CITIES:,} cities, the limit. Split the problem.")


def too_many_edges() -> InputError:
    return InputError(f"an edge list is limited to {LISTED_EDGES:,} rows. Save it as a matrix.")


def too_many_bytes(verb: str, limit: int) -> InputError:
    """The error for oversized content. `verb` completes the message, as in "unpacks to"."""
    return InputError(
        f"it {verb} more than the limit of {limit // MEBIBYTE:,} MiB. "
        "Save a matrix of this size as an unpacked .npy file."
    )
