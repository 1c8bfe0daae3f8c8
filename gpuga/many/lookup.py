"""Make one problem's `Result` from the ledger's arrays."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.many.ledger import INTERRUPTED, Ledger
from gpuga.problem.model import Problem
from gpuga.problem.route import known_optimum
from gpuga.search.result import HISTORY, STOP_REASONS, Result, make_history
from gpuga.settings.choice import Choice
from gpuga.settings.options import ROUTE, SEARCH

NO_TOUR = "infeasible"


def result_of(ledger: Ledger, position: int) -> Result:
    problem = ledger.inputs.problem(position)
    result = ledger.unbatched.get(position) or _from_arrays(ledger, position, problem)
    settings = result.settings | _for_replay(ledger, position, problem)
    return replace(result, name=ledger.inputs.name(position), settings=settings)


def _from_arrays(ledger: Ledger, position: int, problem: Problem) -> Result:
    found = ledger.source_of(position)
    if found is None:
        return _without_tour(ledger, position, problem)
    source, row = found
    encoding, settings = source.job.encoding, source.job.settings
    entries = source.answers.history(row)
    # Not measured again, since the caller may have changed the array by now.
    length = ledger.length_of(position, encoding.problem.integral)
    # A run that the clock cut short is replayed by its number of generations.
    cut = {} if source.answers.status[row] in STOP_REASONS else {"generations": len(entries) - 1}
    return Result(
        name=problem.name,
        length=length,
        tour=ledger.tour_of(position),
        optimum=known_optimum(problem, encoding.route),
        generations=len(entries) - 1,
        settings=settings.as_dict() | vars(encoding.route) | cut,
        history=make_history(entries, source.units[row], settings, length),
        problem=problem,
        **ledger.facts_of(position, source, row),
    )


def _without_tour(ledger: Ledger, position: int, problem: Problem) -> Result:
    given = ledger.wishes.options.given(SEARCH, ROUTE)
    plain = {name: str(each) if isinstance(each, Choice) else each for name, each in given.items()}
    return Result(
        name=problem.name,
        length=float(ledger.lengths[position]),
        tour=[],
        optimum=None,
        generations=0,
        evaluations=0,
        seconds=0.0,
        seed=int(ledger.seeds[position]),
        device="none",
        stop_reason=NO_TOUR if position in ledger.failures else INTERRUPTED,
        settings={"open": False, "diversity": False} | plain,
        history=np.empty(0, HISTORY),
        problem=problem,
    )


def _for_replay(ledger: Ledger, position: int, problem: Problem) -> dict[str, Any]:
    """What `solve` needs besides its own settings, to take the problem as it was taken here."""
    inputs, options = ledger.inputs, ledger.wishes.options_for(position)
    extra, item = inputs.reading | {"target": options.target}, inputs.item(position)
    if options.initial is not None:
        is_path = isinstance(options.initial, str | os.PathLike)
        extra["initial"] = (
            os.fspath(options.initial) if is_path else np.asarray(options.initial).tolist()
        )
    # Alone, a first column of whole numbers might be taken for ids.
    is_array = isinstance(item, np.ndarray) and inputs.are_points(item.shape)
    if is_array and item.shape[1] == 3 and not (problem.values[:, 0] % 1).any():
        extra |= {"columns": "1,2,3", "metric": problem.metric}
    return extra
