"""The public decorator `compiled`. It only marks a function: a search compiles it on first use."""

from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any, TypeVar, cast

from gpuga.errors import InputError

MARK = "__gpuga_compiled__"

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Mark a function of one tour, or of one draw, to be compiled for the CPU and the GPU.

    A compiled function runs inside each generation, on all CPU threads or within the GPU's kernels.
    Write it with loops, numbers, arrays and the module `math`, as for Numba.

    An objective ``f(tour)`` returns the number to minimise. A selection ``f()`` returns the index
    of one parent. A crossover ``f(first, second, child)`` fills ``child``, and a mutation
    ``f(tour)`` changes ``tour`` in place.

    After those arguments it may name ``distances``, ``rng``, ``scratch`` and ``generation``. An
    operator may also name ``lengths``, ``tours``, ``entropies`` and ``lineage``, and a selection
    ``count`` and ``draw``. Its own parameters are numbers or arrays, from defaults,
    `functools.partial` or ``name:key=value``.

    Parameters
    ----------
    function : function
        A plain Python function. The functions that it calls are compiled with it.

    Returns
    -------
    function
        The same function, which Python code can still call.

    Raises
    ------
    InputError
        If `function` is not a plain function. Any fault in it is reported when a search uses it.

    Examples
    --------
    >>> import gpuga
    >>> @gpuga.compiled
    ... def longest_leg(tour, distances):
    ...     longest = 0.0
    ...     for i in range(len(tour)):
    ...         longest = max(longest, distances[tour[i - 1], tour[i]])
    ...     return longest
    >>> corners = [(0, 0), (4, 3), (4, 0), (0, 3)]
    >>> gpuga.solve(corners, objective=longest_leg, generations=5, seed=1).objective
    4.0
    """
    plain: Any = getattr(function, "py_func", function)  # one that Numba has already decorated
    if isinstance(plain, partial):
        return cast(Function, partial(compiled(plain.func), *plain.args, **plain.keywords))
    if not isinstance(plain, FunctionType):
        raise InputError(f"gpuga.compiled takes a plain Python function, not {function!r}.")
    setattr(plain, MARK, True)
    return cast(Function, plain)


def is_compiled(function: Callable[..., Any] | None) -> bool:
    """Return whether the function, or the one inside a `functools.partial`, has been marked."""
    return getattr(without_partial(function), MARK, None) is True


def without_partial(function: Any) -> Any:
    return without_partial(function.func) if isinstance(function, partial) else function
