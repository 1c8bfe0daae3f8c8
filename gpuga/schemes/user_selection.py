"""Running a user's selection function on the host, for `plan_parents` and the toolkit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError
from gpuga.schemes.allocation import State
from gpuga.schemes.user_call import call_function, generator_for
from gpuga.settings.choice import Choice
from gpuga.state.population import ANCESTOR, RUNNING
from gpuga.weights.scaling import to_user


def select_on_host(choice: Choice, state: State) -> None:
    """Fill `Pool.parents` by calling the user's function once for each active run."""
    device, pool, runs = state.allocator.device, state.pool, state.runs
    lengths, rows = (device.download(each)[:, : pool.size] for each in (pool.lengths, pool.rows))
    entropies, lineage = device.download(pool.entropies), device.download(pool.lineage)
    seeds, generations = device.download(runs.seeds), device.download(runs.generations)
    parents = np.zeros((state.allocator.count, pool.draws), np.int32)
    for run in np.flatnonzero(device.download(runs.status) == RUNNING):
        units = state.device_problems.problem_batch.units[state.device_problems.problems[run]]
        arrays = {"lengths": to_user(lengths[run], units)}
        if pool.has_entropies:
            arrays["entropies"] = entropies[run, rows[run]] / units[0] ** 2
        if pool.has_lineage:
            arrays["lineage"] = lineage[run, rows[run], ANCESTOR]
        parents[run] = call_selector(choice, arrays, pool.draws, seeds[run], generations[run])
    device.store(pool.parents, parents)


def call_selector(
    choice: Choice, arrays: dict[str, Any], count: int, seed: int, generation: int
) -> NDArray[Any]:
    """Call the user's function and return `count` parents.

    The function may return the parents as integers, or selection weights from which they are drawn.
    """
    size, rng = len(arrays["lengths"]), generator_for("selection", seed, generation)
    offered = arrays | {"rng": rng, "count": count, "generation": int(generation)}
    answer = call_function("selection", choice, **offered)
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
