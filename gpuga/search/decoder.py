"""The decoder: turns the search's tours and histories into the user's, many runs at a time.

The search works on closed tours over rounded 32-bit weights. Here each tour is validated, written
from its start city in a fixed direction, and measured again from the user's own numbers. `solve`,
`solve_many`, cells and sweeps all decode through this module; a single solve is a batch of one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuga.errors import GpugaError, InputError, NoTourError
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS
from gpuga.problem.model import Problem
from gpuga.problem.route import known_optimum
from gpuga.search.batches import MET_BOUND, BatchResult
from gpuga.search.exact_sums import exact_sums
from gpuga.search.result import History, Result, history_type
from gpuga.settings.job import Job
from gpuga.settings.settings import Settings
from gpuga.state.objective import from_keys
from gpuga.state.population import HISTORY_COLUMNS
from gpuga.state.struct import F64, I64
from gpuga.weights.encoding import Encoding
from gpuga.weights.forced import missing_edges
from gpuga.weights.scaling import to_user
from gpuga.weights.user_problem import orient_tours


@dataclass(frozen=True)
class DecodedTours:
    tours: Array  # a row for each run
    lengths: list[int | float]  # inf for a tour that uses a forbidden edge
    failures: dict[int, str]  # by row: why that tour is not a valid answer


def decode_tours(
    job: Job, search_tours: Array, values: Array | None = None, initial_tours: Array | None = None
) -> DecodedTours:
    """Validate, orient and measure one tour for each run.

    By default every run searched the job's problem from the job's initial tour. For runs on other
    problems of the same size and route, `values` and `initial_tours` have a row for each run.
    """
    encoding, problem = job.encoding, job.encoding.problem
    values = problem.values[None] if values is None else values
    has_objective = job.settings.objective is not None
    tours = _to_user_tours(encoding, search_tours[:, : encoding.cities], has_objective)
    lengths = measure_tours(values, problem.metric, tours, encoding.route.open)
    failures = {
        row: reason
        for row in (range(len(tours)) if encoding.scaling.forbidden else ())
        if math.isinf(lengths[row]) and (reason := _why_invalid(encoding, tours[row]))
    }
    for member, initial in enumerate(() if has_objective else job.initial_tours):
        # The search compares rounded weights, so its best tour may be slightly longer than the
        # initial tour. The result must never be worse than what the user gave.
        if initial_tours is None:
            given = np.tile(encoding.encode_tour(initial), (len(tours), 1))
        else:
            given = initial_tours.reshape(len(tours), -1, encoding.cities)[:, member]
        given = _to_user_tours(encoding, given)
        for row, length in enumerate(
            measure_tours(values, problem.metric, given, encoding.route.open)
        ):
            if length < lengths[row]:
                tours[row], lengths[row] = given[row], length
                failures.pop(row, None)
    return DecodedTours(tours, lengths, failures)


def decode_tour(encoding: Encoding, search_tour: Any, has_objective: bool = False) -> list[int]:
    """Return one tour of the search as the user's. Raise GpugaError if it is not valid."""
    tour: list[int] = _to_user_tours(encoding, np.asarray(search_tour)[None], has_objective)[
        0
    ].tolist()
    if encoding.scaling.forbidden and (reason := _why_invalid(encoding, tour)):
        raise GpugaError(reason)
    return tour


def measure_tours(values: Array, metric: str, tours: Array, is_open: bool) -> list[int | float]:
    """Return what `Problem.length` would for each tour.

    `values` has the coordinates or the matrix of each tour's problem, or of one shared problem.
    """
    cities = values.shape[1]
    visits = tours if is_open else np.concatenate([tours, tours[:, :1]], axis=1)
    # `take` on flat indices is several times faster than indexing with an array for each axis.
    rows = visits + np.arange(len(tours))[:, None] % len(values) * cities
    if metric == EXPLICIT:
        legs = values.take(rows[:, :-1] * cities + visits[:, 1:])
    else:
        points = values.reshape(-1, values.shape[2]).take(rows, axis=0)
        legs = METRICS[metric].measure(points[:, :-1], points[:, 1:])
        legs = legs.astype(np.int64) if METRICS[metric].integral else legs
        legs *= tours.shape[1] > 1  # GEO puts 1 even between a city and itself
    lengths = exact_sums(legs)
    for row in np.flatnonzero((legs < 0).any(axis=1)) if metric == EXPLICIT else ():
        lengths[row] = math.inf  # a matrix marks forbidden edges with a negative number
    return lengths


def decode_histories(
    result: BatchResult,
    runs: I64,
    units: F64,
    settings: Settings,
    lengths: Sequence[float],
    kept_generations: Callable[[int], I64] = lambda last: np.arange(last + 1),
) -> tuple[History, I64]:
    """Return the runs' histories in the user's units, one after another, and the size of each.

    `lengths` are the runs' final lengths, as measured by `decode_tours`. `kept_generations` chooses
    the generations to keep, given the last one.
    """
    kept = list(map(kept_generations, (result.history_sizes[runs] - 1).tolist()))
    generations, sizes = np.concatenate(kept), np.fromiter(map(len, kept), np.int64)
    rows = result.history_rows[np.repeat(result.history_starts[runs], sizes) + generations]
    final = np.repeat(np.array(lengths, np.float64), sizes)
    is_final = rows[:, 0] == np.repeat(result.lengths[runs], sizes)
    history = np.empty(len(rows), history_type(settings.diversity, settings.measure_names))
    history["generation"] = generations
    if settings.objective:
        history["best"], history["mean"] = from_keys(rows[:, :2]).T
    else:
        # The weights are rounded, so the curve is made to end exactly at the measured length.
        history["best"] = np.where(is_final, final, np.maximum(to_user(rows[:, 0], units), final))
        history["mean"] = to_user(rows[:, 1] / (settings.population or 1), units)
    for column, name in enumerate(settings.measure_names, HISTORY_COLUMNS):
        history[name] = from_keys(rows[:, column])
    if settings.diversity:
        history["diversity"] = rows[:, 2]
    return history, sizes


def make_result(
    job: Job,
    result: BatchResult,
    run: int,
    seed: int,
    tour: list[int],
    length: float,
    problem: Problem | None = None,
    units: F64 | None = None,
) -> Result:
    """Build the `Result` of one run from its decoded tour and length.

    `problem` and `units` are needed for a run that searched another problem than the job's.
    """
    encoding = job.encoding
    problem = problem or encoding.problem
    units = encoding.scaling.units if units is None else units
    history, _ = decode_histories(result, np.array([run]), units, job.settings, [length])
    objective = float(from_keys(result.lengths[run])) if job.settings.objective else None
    return Result(
        name=problem.name,
        length=length,
        tour=tour,
        optimum=None if objective is not None else known_optimum(problem, encoding.route),
        objective=objective,
        generations=len(history) - 1,
        evaluations=int(result.evaluations[run]),
        seconds=result.seconds,
        seed=seed,
        device=result.device,
        stop_reason=str(result.stop_reasons[run]),
        settings=job.settings.as_dict() | vars(encoding.route),
        history=history,
        problem=problem,
    )


def decode_results(job: Job, result: BatchResult, seeds: Sequence[int]) -> list[Result]:
    """Return a `Result` for each run of one job. Raise GpugaError if a run has no valid tour."""
    decoded = decode_tours(job, result.tours)
    for run, reason in decoded.failures.items():
        raise failure_error(reason, result.stop_reasons[run])
    return [
        make_result(job, result, run, seed, decoded.tours[run].tolist(), decoded.lengths[run])
        for run, seed in enumerate(seeds)
    ]


def failure_error(reason: str, stop_reason: str) -> GpugaError:
    """Return the error for a run whose best tour uses a forbidden edge.

    Such an edge outweighs any valid tour, so if the run met its lower bound there is no valid tour.
    """
    if stop_reason == MET_BOUND:
        return NoTourError("no tour visits every city: every order of them uses a forbidden edge.")
    return GpugaError(reason)


def _to_user_tours(encoding: Encoding, search_tours: Array, has_objective: bool = False) -> Array:
    """Check that each row is a tour with every fixed edge, and return the rows oriented."""
    tours = search_tours.astype(np.int32)
    if (np.sort(tours, axis=1) != np.arange(encoding.cities)).any():
        raise GpugaError("the search produced a broken tour: it does not visit each city once.")
    if len(encoding.forced) and missing_edges(tours, encoding.forced, encoding.symmetric).any():
        raise GpugaError("the search produced a broken tour: it leaves out a fixed edge.")
    return orient_tours(tours, encoding.route, encoding.symmetric, keep_direction=has_objective)


def _why_invalid(encoding: Encoding, tour: Any) -> str | None:
    try:
        encoding.problem.check_tour(tour, encoding.route.open)
    except InputError as error:
        return (
            f"no tour was found: the search ended with no valid tour, since {error} There "
            "may be none. A longer search or a larger population may find one, and --prove decides."
        )
    return None
