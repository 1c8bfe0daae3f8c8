"""Problems as a batch takes them: plain arrays with a row for each, padded to one size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.arrays import Array
from gpuga.state.struct import F64, I64, U16
from gpuga.weights.encoding import Encoding
from gpuga.weights.forced import partners_of

# Past this many cities, a square root is quicker than a miss in the cache.
LARGEST_OPTIONAL_TABLE = 1500


@dataclass(frozen=True, eq=False)
class ProblemBatch:
    """All its problems are matrices, or none is. The first seven fields are those of `Weights`."""

    cities: I64
    rules: I64
    symmetric: I64
    located: I64
    fixed: I64
    values: Array  # each problem's int32 table or its points, flat
    partners: U16  # flat, and with no columns if no problem has a fixed edge
    largest: I64  # no weight is above this
    units: F64  # for `to_user`
    targets: I64
    has_initial: I64  # 1 where the first population is to hold the row of `first_tours`
    initial_tours: U16
    # Each problem's neighbours and their distances, flat, if they are not left to the search.
    lists: tuple[Array, ...] = field(default=())

    def __len__(self) -> int:
        return len(self.cities)

    def __getitem__(self, rows: Any) -> "ProblemBatch":
        arrays = {name: array[rows] for name, array in vars(self).items() if name != "lists"}
        return ProblemBatch(**arrays, lists=tuple(array[rows] for array in self.lists))

    @property
    def stride(self) -> int:
        return int(self.cities.max())

    @property
    def explicit(self) -> bool:
        return self.values.dtype == np.int32

    @property
    def tabled(self) -> bool:
        return not self.lists and has_table(self.stride, self.explicit)


def has_table(cities: int, explicit: bool) -> bool:
    """Problems share a stack only if they agree in this, and in whether they are explicit."""
    return explicit or cities <= LARGEST_OPTIONAL_TABLE


def batch_of(encoding: Encoding, initial: Any = None, target: float | None = None) -> ProblemBatch:
    cities, chains = encoding.cities, encoding.chains
    if cities > limits.SEARCH_CITIES:
        raise InputError(
            f"{encoding.problem.name} has {encoding.problem.cities:,} cities, and one population "
            f"holds tours of at most {limits.SEARCH_CITIES:,}."
        )
    partners: Any = partners_of(chains, cities, encoding.symmetric) if chains else []
    return ProblemBatch(
        cities=np.array([cities]),
        rules=np.array([encoding.rule]),
        symmetric=np.array([int(encoding.symmetric)]),
        located=np.array([encoding.problem.cities]),
        fixed=np.array([sum(len(chain) - 1 for chain in chains)]),
        values=(encoding.table() if encoding.points is None else encoding.points).reshape(1, -1),
        partners=np.array(partners, np.uint16).reshape(1, -1),
        largest=np.array([encoding.largest_weight]),
        units=encoding.scaling.units[None],
        targets=np.array([-1 if target is None else encoding.to_search(target)]),
        has_initial=np.array([int(initial is not None)]),
        initial_tours=np.array(
            [[] if initial is None else encoding.encode_tour(initial)], np.uint16
        ),
    )


def join(stacks: Sequence[ProblemBatch]) -> ProblemBatch:
    if len(stacks) == 1:
        return stacks[0]
    names = vars(stacks[0]).keys() - {"lists"}
    arrays = {name: _padded([vars(stack)[name] for stack in stacks]) for name in names}
    lists = zip(*(stack.lists for stack in stacks), strict=True)
    return ProblemBatch(**arrays, lists=tuple(map(_padded, lists)))


def _padded(arrays: Sequence[Array]) -> Array:
    if len({array.shape[1:] for array in arrays}) == 1:
        return np.concatenate(arrays)
    shape = sum(map(len, arrays)), max(array.shape[1] for array in arrays)
    joined, top = np.zeros(shape, arrays[0].dtype), 0
    for array in arrays:
        joined[top : top + len(array), : array.shape[1]] = array
        top += len(array)
    return joined
