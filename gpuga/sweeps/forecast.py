"""Estimates the time that a sweep has left, for the `SweepProgress` that `Backlog` reports."""

from dataclasses import dataclass

from gpuga.settings.sizing import DEFAULT_POPULATION
from gpuga.sweeps.batch_size import max_generations
from gpuga.sweeps.jobs import SweepJob

# These are rough, since they only set the cost of one configuration relative to another.
COST_PER_CHILD = 40
USUAL_GENERATIONS, USUAL_PATIENCE = 300, 50
USUAL_ROUNDS, USUAL_CELL_POPULATION = 8, 50
LOCAL_SEARCH_FACTOR = 30


@dataclass(frozen=True)
class SweepProgress:
    """What the `progress` function of `sweep` receives. The first three fields count runs."""

    total: int
    finished: int  # including those that earlier commands stored
    failed: int
    seconds_left: float | None  # None until something has been timed


class Forecast:
    """Assumes that a run uses its time limit, or else time in proportion to its cost units."""

    def __init__(self) -> None:
        self._seconds_left = 0.0
        self._cost_left = 0
        self._seconds_timed = 0.0
        self._cost_timed = 0

    def expect(self, sweep_job: SweepJob, runs: int) -> None:
        """Add this many runs to the work left. A negative number removes runs."""
        if limit := sweep_job.job.settings.time_limit:
            self._seconds_left += runs * limit
        else:
            self._cost_left += runs * _cost(sweep_job)

    def learn(self, sweep_job: SweepJob, runs: int, seconds_per_run: float) -> None:
        if not sweep_job.job.settings.time_limit:
            self._seconds_timed += runs * seconds_per_run
            self._cost_timed += runs * _cost(sweep_job)

    def seconds_left(self, workers: int) -> float | None:
        if self._cost_left and not self._cost_timed:
            return None
        by_cost = self._cost_left * self._seconds_timed / max(1, self._cost_timed)
        return max(0.0, self._seconds_left + by_cost) / workers


def _cost(sweep_job: SweepJob) -> int:
    settings = sweep_job.job.settings
    factor = 1 if settings.local_search.name == "none" else LOCAL_SEARCH_FACTOR
    # EAX waits out its patience once in each of its two phases.
    usual = USUAL_GENERATIONS + 2 * ((settings.patience or USUAL_PATIENCE) - USUAL_PATIENCE)
    limit, population = max_generations(settings), settings.population or USUAL_CELL_POPULATION
    if settings.restarts:  # the restarts usually add up to one population of the default size
        usual *= max(1, DEFAULT_POPULATION // population)
    if settings.split:  # for cells, the limit counts rounds
        generations = usual * (USUAL_ROUNDS if limit is None else limit)
    elif limit is None:
        generations = usual
    else:
        generations = limit if settings.children else min(limit, usual)
    tours = population + (settings.children or population) * generations
    return factor * tours * (sweep_job.configuration.cities + COST_PER_CHILD)
