"""The step that runs a user's survival rule on the host, planned by gpuga.schemes.classic."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError
from gpuga.schemes.allocation import State
from gpuga.schemes.user.call import HostView, describe_answer
from gpuga.settings.choice import Choice


def survive_on_host(choice: Choice, state: State) -> None:
    """Move the tours that the user's function chooses into the members' slots, in its order."""
    pool = state.pool
    view = HostView(state, pool.capacity)
    rows, lengths = view.download(pool.rows), view.download(pool.lengths)
    by_row = (
        [pool.tours] + [pool.entropies] * pool.has_entropies + [pool.lineage] * pool.has_lineage
    )
    has_copies = False
    for run in view.running():
        fixed: dict[str, Any] = {"count": pool.size}
        if "parents" in choice.requested:
            drawn, children = view.download(pool.parents)[run], np.arange(pool.capacity - pool.size)
            fixed["parents"] = np.column_stack([drawn[children], drawn[children ^ 1]]).astype(int)
        chosen = _checked(choice, view.call(choice, run, **fixed), pool.size, pool.capacity)
        # Each slot needs a row of its own, so a tour that survives twice is copied to a free row.
        is_repeat = np.ones(pool.size, bool)
        is_repeat[np.unique(chosen, return_index=True)[1]] = False
        dropped = np.setdiff1d(np.arange(pool.capacity), chosen)
        overwritten, spare = np.split(dropped, [is_repeat.sum()])
        for array in map(view.download, by_row if len(overwritten) else ()):
            array[run, rows[run, overwritten]] = array[run, rows[run, chosen[is_repeat]]]
            has_copies = True
        lengths[run] = lengths[run, np.concatenate([chosen, spare])]
        chosen[is_repeat] = overwritten
        rows[run] = rows[run, np.concatenate([chosen, spare])]
    for array in [pool.rows, pool.lengths, *by_row * has_copies]:
        view.store(array)


def _checked(choice: Choice, chosen: NDArray[Any], count: int, candidates: int) -> NDArray[Any]:
    who = f"the survival {choice.name}"
    if chosen.dtype.kind not in "iu" or chosen.shape != (count,):
        raise InputError(
            f"{who} returned {describe_answer(chosen)}. Return the indices of `count` survivors: "
            f"integers of shape ({count},)."
        )
    for index in chosen[(chosen < 0) | (chosen >= candidates)]:
        raise InputError(
            f"{who} returned the index {index}, out of the range 0 to {candidates - 1}."
        )
    return chosen.astype(np.int64)
