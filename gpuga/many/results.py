"""What `solve_many` returns. It keeps arrays, and makes a `Result` when one is asked for."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, overload

import numpy as np

from gpuga.many.ledger import Ledger
from gpuga.many.lookup import result_of
from gpuga.many.overview import measure_references, summarize
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import Floats
from gpuga.search.result import Result, facts_as_html


class Results(Sequence[Result]):
    """A `Result` for each problem, in order.

    `tours` is one array if all the problems have one size. A problem with no tour has the length
    inf, and its reason in `failures`. One that Ctrl-C came before has the length NaN. Both have a
    row of -1, and an empty `tour`. `references` are the lengths of the given tours, or NaN.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.seeds, self.cities = ledger.seeds, ledger.sizes
        self.failures, self.seconds = ledger.failures, ledger.seconds
        self.lengths: Floats = _read_only(ledger.lengths)
        self.tours = _rows(_read_only(ledger.tours), ledger.sizes)
        self.references = measure_references(ledger)
        self._facts = summarize(ledger, self.references)
        self._result_of: Callable[[int], Result] = partial(result_of, ledger)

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
        """A pickle holds each `Result`, as the ledger's operators cannot be pickled."""
        return vars(self) | {"_result_of": list(self).__getitem__}

    def facts(self) -> dict[str, str]:
        """A short summary, in words."""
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
