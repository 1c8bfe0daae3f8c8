"""Calls a user's objective and measures on the host, for the classic GA and the engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError
from gpuga.schemes.allocation import State
from gpuga.schemes.user.call import HostView, describe_answer, generator_for
from gpuga.settings.choice import Choice
from gpuga.state.objective import UNEVALUATED, to_keys
from gpuga.state.struct import F64, I64
from gpuga.weights.user_problem import orient_tours


def evaluate_on_host(choice: Choice, state: State, slots: range) -> None:
    """Give each tour in these slots that is marked UNEVALUATED its value of the objective."""
    view, user_runs = HostView(state), state.user_runs
    keys = view.download(state.pool.lengths)
    for run in view.running():
        chosen = slots.start + np.flatnonzero(keys[run, slots.start : slots.stop] == UNEVALUATED)
        if not len(chosen):
            continue
        problem = user_runs.problem(run)
        tours = orient_tours(view.tours(run, chosen), problem.route, problem.symmetric, True)
        fixed: dict[str, Any] = {}
        if "distances" in choice.requested:  # without the dummy city
            fixed["distances"] = user_runs.distances(run)[: tours.shape[1], : tours.shape[1]]
        if "rng" in choice.requested:  # steady-state survival evaluates twice in a generation
            fixed["rng"] = generator_for(
                "objective", view.seed(run), view.generation(run), slots[0]
            )
        answer = view.call(choice, run, tours.copy(), **fixed)
        keys[run, chosen] = checked_keys(choice, answer, tours)
    view.store(state.pool.lengths)


def checked_keys(choice: Choice, values: NDArray[Any], tours: I64) -> I64:
    """Return the order keys of an objective's result, or raise InputError if it is not valid."""
    if values.dtype.kind not in "fiub" or values.shape != (len(tours),):
        raise InputError(
            f"the objective {choice.name} returned {describe_answer(values)}. It is given an array "
            f"with a tour in each row, and must return one number for each: shape ({len(tours)},). "
            "For a function of a single tour, use the decorator gpuga.compiled."
        )
    for row in np.flatnonzero(~(values > -np.inf)):
        shown = np.array2string(tours[row], threshold=12, separator=", ")
        raise InputError(
            f"the objective {choice.name} returned {'NaN' if np.isnan(values[row]) else '-inf'} "
            f"for the tour {shown}. Return a finite number, or inf to rule a tour out."
        )
    return to_keys(values)


def take_measures(measures: Sequence[Choice], state: State, members: int, runs: I64) -> F64:
    """Return the measures of the generation that has just ended, with zeros for the other runs."""
    view, values = HostView(state, members), np.zeros((state.allocator.count, len(measures)))
    for run in runs.tolist():
        generation = view.generation(run) - 1
        for column, choice in enumerate(measures):
            rng = generator_for("measure", view.seed(run), generation)
            answer = view.call(choice, run, generation=generation, rng=rng)
            if answer.dtype.kind not in "fiub" or answer.shape != ():
                raise InputError(
                    f"the measure {choice.name} returned {describe_answer(answer)}. "
                    "Return one number."
                )
            values[run, column] = answer
    return values
