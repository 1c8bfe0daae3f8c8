"""Running a user's selection function on the host, for `plan_parents` and the toolkit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError
from gpuga.functions.rng import Rng
from gpuga.schemes.allocation import State
from gpuga.schemes.user.call import HostView, call_function, generator_for
from gpuga.settings.choice import Choice


def select_on_host(choice: Choice, state: State) -> None:
    """Fill `Pool.parents` by calling the user's function once for each active run."""
    view, pool = HostView(state), state.pool
    parents = np.zeros((state.allocator.count, pool.draws), np.int32)
    for run in view.running():
        rng = generator_for("selection", view.seed(run), view.generation(run))
        answer = view.call(choice, run, rng=rng, count=pool.draws)
        parents[run] = _parents(choice, answer, pool.size, pool.draws, rng)
    state.allocator.device.store(pool.parents, parents)


def call_selector(choice: Choice, arrays: dict[str, Any], count: int, seed: int) -> NDArray[Any]:
    """Return `count` parents from a population that `arrays` describes, outside any run."""
    rng = generator_for("selection", seed, 0)
    offered = arrays | {"rng": rng, "count": count, "generation": 0, "state": {}}
    for name in choice.requested:
        if name not in (*offered, "draw"):
            raise InputError(f"the selection {choice.name} takes {name}, which only a search has.")

    def call(**own: Any) -> NDArray[Any]:
        return call_function(choice, [], {name: (offered | own)[name] for name in choice.requested})

    if choice.is_compiled:  # a few calls cost less in Python than compiling would
        streams = (Rng.of("selection", seed, draw) for draw in range(count))
        answer = np.array([call(rng=each, draw=draw) for draw, each in enumerate(streams)])
        if answer.dtype.kind not in "iu" or answer.ndim != 1:
            raise InputError(f"the selection {choice.name} must return the index of one parent.")
    else:
        answer = call()
    return _parents(choice, answer, len(arrays["lengths"]), count, rng)


def _parents(
    choice: Choice, answer: NDArray[Any], size: int, count: int, rng: np.random.Generator
) -> NDArray[Any]:
    """Return the parents. The answer holds them as integers, or the weights to draw them by."""
    if answer.dtype.kind in "iu":
        return _checked_parents(choice.name, answer, size, count)
    weights = _checked_weights(choice.name, answer, size)
    return rng.choice(size, count, p=weights / weights.sum())


def _checked_parents(name: str, parents: NDArray[Any], size: int, count: int) -> NDArray[Any]:
    if parents.shape not in ((count,), (count / 2, 2)):
        raise InputError(
            f"the selection {name} returned integers of shape {parents.shape}. Integers are "
            f"parents, and `count` of them are needed: shape ({count},). Weights must be floats."
        )
    outside = parents[(parents < 0) | (parents >= size)]
    if outside.size:
        raise InputError(
            f"the selection {name} returned the index {outside[0]}, out of the range 0 to "
            f"{size - 1}. Integers are parents; weights must be floats."
        )
    return parents.reshape(-1)


def _checked_weights(name: str, weights: NDArray[Any], size: int) -> NDArray[np.float64]:
    """Validate selection weights, and scale them to at most 1 so that their sum is finite."""
    if weights.dtype.kind not in "fb" or weights.shape != (size,):
        raise InputError(
            f"the selection {name} returned {weights.dtype} values of shape {weights.shape}. "
            f"Return float weights of shape ({size},), or the parents as integers."
        )
    floats = weights.astype(np.float64)
    bad = np.flatnonzero(~np.isfinite(floats) | (floats < 0))
    if bad.size:
        shown = "NaN" if np.isnan(floats[bad[0]]) else floats[bad[0]]
        raise InputError(
            f"the selection {name} gave slot {bad[0]} the weight {shown}. "
            "Weights must be finite and not negative."
        )
    if not floats.any():
        raise InputError(f"the selection {name} gave every tour the weight 0.")
    scaled: NDArray[np.float64] = floats / floats.max()
    return scaled
