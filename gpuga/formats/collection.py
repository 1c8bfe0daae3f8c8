"""Collection: the problems of a file that holds many, for `solve_many` and sweeps."""

from dataclasses import dataclass
from typing import Any

from gpuga.errors import InputError
from gpuga.problem.arrays import Array


@dataclass(frozen=True, eq=False)
class Collection:
    name: str
    # A 3-D array, or a list of arrays or Problems. Arrays have not been checked yet.
    arrays: Array | list[Any]
    tours: Array | list[Array | None] | None = None  # reference tours: 0-based, and not closed
    columns: tuple[str, ...] = ()  # the columns to read in each array, without the array's name


class ManyProblemsError(InputError):
    """A reader found many problems. `read` lets this refuse them; `read_one_or_many` catches it."""

    def __init__(self, collection: Collection) -> None:
        super().__init__(
            f"it holds {len(collection.arrays):,} problems. "
            "Solve them with gpuga solve-many, or from Python with gpuga.solve_many."
        )
        self.collection = collection
