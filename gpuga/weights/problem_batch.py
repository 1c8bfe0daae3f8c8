"""`ProblemBatch`: encoded problems as arrays with one row per problem, padded to one size.

Jobs, `solve_many`, cells and sweeps build these batches, and the engine copies them to a device.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.arrays import Array
from gpuga.state.duals import OFFSET, SCALE
from gpuga.state.struct import F64, I64, U16
from gpuga.weights.encoding import Encoding
from gpuga.weights.forced import partners_of

# Above this many cities, computing a weight from the points is faster than looking it up in a table
# that does not fit the CPU's cache.
LARGEST_OPTIONAL_TABLE = 1500
LONGEST_TOUR = 2**47  # 2**16 cities, with 32-bit weights


@dataclass(frozen=True, eq=False)
class ProblemBatch:
    """Problems that are either all distance matrices or all coordinates.

    The first seven fields supply `gpuga.state.population.Weights`, which describes them.
    """

    cities: I64
    rules: I64
    symmetric: I64
    real_cities: I64
    fixed: I64
    values: Array  # each problem's int32 weight matrix or its points, flattened
    partners: U16  # flattened; has no columns if no problem has a forced edge
    largest: I64  # an upper bound on the problem's weights
    units: F64  # `Scaling.units`, which converts lengths back to the user's units
    targets: I64  # the search length at which a run stops, or -1
    bounds: I64  # a search length that no tour is below, or -1. A run that meets it stops.
    has_initial: I64  # the number of warm-start tours in the problem's row of `initial_tours`
    initial_tours: U16  # flattened
    # Precomputed neighbour lists and their distances, flattened. If empty, the search computes
    # them.
    lists: tuple[Array, ...] = field(default=())
    user_problems: Array | None = None  # a `UserProblem` for each, if a user's function needs it
    # Set by `with_duals`. If a problem's SCALE in `reductions` is not 0, then `values` and
    # `largest` describe its reduced weights, and the kernels work on reduced lengths.
    reductions: I64 | None = None
    tight_lengths: I64 | None = None  # a local optimum up to this length shows a tight bound
    patched_tours: U16 | None = None  # for an asymmetric problem with reduced weights

    def __len__(self) -> int:
        return len(self.cities)

    def __getitem__(self, rows: Any) -> "ProblemBatch":
        arrays = {name: array[rows] for name, array in self._arrays().items()}
        return ProblemBatch(**arrays, lists=tuple(array[rows] for array in self.lists))

    def _arrays(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    @property
    def stop_lengths(self) -> I64:
        """The kernels' length at which a run on each problem stops: its target or its bound."""
        lengths = np.where(self.bounds < 0, self.targets, np.maximum(self.targets, self.bounds))
        return self.reduced_lengths(lengths)

    def reduced_lengths(self, lengths: I64) -> I64:
        """Convert one search length for each problem to the kernels' length."""
        if self.reductions is None:
            return lengths
        scales, offsets = self.reductions.T
        return np.where(scales, np.minimum(lengths, LONGEST_TOUR) * scales + offsets, lengths)

    @property
    def is_reduced(self) -> NDArray[np.bool_]:
        """Whether each problem has reduced weights."""
        if self.reductions is None:
            return np.zeros(len(self), bool)
        return np.asarray(self.reductions[:, SCALE] > 0)

    def restore_lengths(self, sums: I64, rows: I64, tours: int = 1) -> None:
        """Convert the kernels' lengths to search lengths, in place.

        `sums` has a row for each problem in `rows`, and each entry is the sum of `tours` lengths.
        """
        if self.reductions is not None:
            terms = self.reductions[rows]
            sums -= tours * terms[:, OFFSET, None]
            sums //= np.maximum(terms[:, SCALE, None], 1)

    @cached_property
    def stride(self) -> int:
        """The number of cities of the largest problem, to which all rows are padded."""
        return int(self.cities.max())

    def padded_initial_tours(self, rows: I64) -> U16:
        """Return the warm-start tours of these problems, with shape (problems, tours, stride)."""
        padded = np.zeros((len(rows), int(self.has_initial.max()), self.stride), np.uint16)
        flat = self.initial_tours[rows]
        if padded.shape[1] == 1:
            padded[:, 0, : flat.shape[1]] = flat
            return padded
        for index, (count, cities) in enumerate(
            zip(self.has_initial[rows], self.cities[rows], strict=True)
        ):
            padded[index, :count, :cities] = flat[index, : count * cities].reshape(count, cities)
        return padded

    @property
    def explicit(self) -> bool:
        """Whether the problems are distance matrices."""
        return self.values.dtype == np.int32

    @property
    def uses_table(self) -> bool:
        """Whether the kernels look weights up in a table instead of computing them from points."""
        return not self.lists and has_table(self.stride, self.explicit)


def has_table(cities: int, explicit: bool) -> bool:
    """Whether a problem gets a weight table. A batch's problems must agree in this."""
    return explicit or cities <= LARGEST_OPTIONAL_TABLE


def batch_of(
    encoding: Encoding, initial: Sequence[Any] = (), target: float | None = None
) -> ProblemBatch:
    """Build the batch that holds one problem. `initial` holds its warm-start tours."""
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
        real_cities=np.array([encoding.problem.cities]),
        fixed=np.array([chains.edge_count]),
        values=(encoding.table() if encoding.points is None else encoding.points).reshape(1, -1),
        partners=np.array(partners, np.uint16).reshape(1, -1),
        largest=np.array([encoding.largest_weight]),
        units=encoding.scaling.units[None],
        targets=np.array([-1 if target is None else encoding.to_search(target)]),
        bounds=np.array([-1]),
        has_initial=np.array([len(initial)]),
        initial_tours=np.array(list(map(encoding.encode_tour, initial)), np.uint16).reshape(1, -1),
    )


def join(batches: Sequence[ProblemBatch]) -> ProblemBatch:
    """Concatenate batches, padding shorter rows with zeros."""
    if len(batches) == 1:
        return batches[0]
    names = batches[0]._arrays()
    arrays = {name: _padded([vars(batch)[name] for batch in batches]) for name in names}
    lists = zip(*(batch.lists for batch in batches), strict=True)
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
