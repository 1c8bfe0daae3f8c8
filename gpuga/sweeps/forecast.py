"""How far a sweep has come, and a guess at the time left."""

from dataclasses import dataclass

from gpuga.sweeps.batch_size import most_generations
from gpuga.sweeps.orders import Order

# Rough figures, which only weigh one cell against another.
GENES_PER_CHILD = 40
USUAL_GENERATIONS, USUAL_PATIENCE = 300, 50
USUAL_ROUNDS, USUAL_CELL_POPULATION = 8, 50
LOCAL_SEARCH_FACTOR = 30


@dataclass(frozen=True)
class SweepProgress:
    total: int
    finished: int  # also by earlier commands
    failed: int
    seconds_left: float | None  # None until something has been timed


class Forecast:
    """A run with a time limit is taken to use it. Any other costs in proportion to its genes."""

    def __init__(self) -> None:
        self._seconds_left = 0.0
        self._genes_left = 0
        self._seconds_timed = 0.0
        self._genes_timed = 0

    def expect(self, order: Order, runs: int) -> None:
        """Count so many more runs as still to do, or fewer if negative."""
        if limit := order.job.settings.time_limit:
            self._seconds_left += runs * limit
        else:
            self._genes_left += runs * _genes(order)

    def learn(self, order: Order, runs: int, pace: float) -> None:
        if not order.job.settings.time_limit:
            self._seconds_timed += runs * pace
            self._genes_timed += runs * _genes(order)

    def seconds_left(self, workers: int) -> float | None:
        if self._genes_left and not self._genes_timed:
            return None
        by_genes = self._genes_left * self._seconds_timed / max(1, self._genes_timed)
        return max(0.0, self._seconds_left + by_genes) / workers


def _genes(order: Order) -> int:
    settings = order.job.settings
    factor = 1 if settings.local_search.name == "none" else LOCAL_SEARCH_FACTOR
    # EAX waits out its patience once in each of its two stages.
    usual = USUAL_GENERATIONS + 2 * ((settings.patience or USUAL_PATIENCE) - USUAL_PATIENCE)
    limit, population = most_generations(settings), settings.population or USUAL_CELL_POPULATION
    if settings.split:  # whose generations are rounds
        generations = usual * (USUAL_ROUNDS if limit is None else limit)
    elif limit is None:
        generations = usual
    else:
        generations = limit if settings.children else min(limit, usual)
    tours = population + (settings.children or population) * generations
    return factor * tours * (order.cell.cities + GENES_PER_CHILD)
