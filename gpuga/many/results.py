"""`Results`, which `solve_many` returns.

Users' pickles name this module and hold these attributes, so any new one needs a default.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, overload

import numpy as np

from gpuga.many.result_buffer import ResultBuffer
from gpuga.many.summary import collect_bounds, measure_references, summarize
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import Floats
from gpuga.search.result import Result, facts_as_html


class Results(Sequence[Result]):
    """The results of `solve_many`: a sequence with a `Result` for each problem, in input order.

    The attributes below are arrays over all the problems, and are much faster than a loop over the
    sequence. A problem without a tour has a row of -1 in `tours`, and an empty `Result.tour`.

    Parameters
    ----------
    buffer
        Internal. Call `solve_many` to create a `Results`.

    Attributes
    ----------
    lengths : ndarray of float
        The length of each tour. It is inf if no tour was found, and NaN if the call was interrupted
        before the problem was started.
    objectives : ndarray of float or None
        Each tour's value of the `objective`, or NaN if it has no tour. None without an objective.
    tours : ndarray or list of ndarray
        The 0-based tours: one 2-D array if all the problems have the same size, otherwise a list.
    cities : ndarray of int
        The number of cities in each problem.
    seeds : ndarray of int
        The seed of each problem's run.
    references : ndarray of float
        The length of the tour that the input file gave with each problem, or NaN.
    failures : dict of int to str
        For each problem without a tour, its index and the reason.
    seconds : float
        The time of the whole search.
    lower_bounds : ndarray of float
        With ``bound=True`` or ``prove=True``, a length that no tour of each problem is below. It is
        NaN for a problem that has no bound.
    proved : ndarray of bool
        Whether each tour is proved optimal.
    proof_seconds : float
        The time of all the bounds or proofs, which `seconds` does not include.

    Examples
    --------
    >>> import gpuga
    >>> square = [(0, 0), (1, 1), (1, 0), (0, 1)]
    >>> results = gpuga.solve_many([square, [(2 * x, y) for x, y in square]], seed=1)
    >>> results.lengths.tolist(), results[1].tour
    ([4.0, 6.0], [0, 2, 1, 3])
    """

    objectives: Floats | None = None

    def __init__(self, buffer: ResultBuffer) -> None:
        if buffer.objectives is not None:
            self.objectives = _read_only(buffer.objectives)
        self.seeds, self.cities = buffer.seeds, buffer.sizes
        self.failures, self.seconds = buffer.failures, buffer.seconds
        self.lengths: Floats = _read_only(buffer.lengths)
        self.tours = _rows(_read_only(buffer.tours), buffer.sizes)
        self.references = measure_references(buffer)
        self.lower_bounds, self.proved = map(_read_only, collect_bounds(buffer))
        self.proof_seconds = buffer.proof_seconds
        self._facts = summarize(buffer, self.references, self.lower_bounds, self.proved)
        self._result_of: Callable[[int], Result] = buffer.result

    def __len__(self) -> int:
        return len(self.seeds)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return list(map(self._result_of, range(len(self))[index]))
        return self._result_of(range(len(self))[operator.index(index)])

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds each `Result`, since the buffer's operators cannot be pickled."""
        return vars(self) | {"_result_of": list(self).__getitem__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        count = len(state["seeds"])  # a pickle from before 0.3.0 has no bounds
        self.lower_bounds, self.proved = np.full(count, np.nan), np.zeros(count, bool)
        self.proof_seconds = 0.0
        vars(self).update(state)

    def facts(self) -> dict[str, str]:
        """Return the summary that ``gpuga solve-many`` prints, as a dict of headings to text."""
        return dict(self._facts)

    def __repr__(self) -> str:
        return f"Results({'; '.join(f'{name}: {text}' for name, text in self._facts.items())})"

    def _repr_html_(self) -> str:
        return facts_as_html(self._facts)


def _rows(flat: Array, sizes: Array) -> Array | list[Array]:
    if (sizes == sizes[0]).all():
        return flat.reshape(len(sizes), -1)
    return np.split(flat, np.cumsum(sizes)[:-1])


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
