"""`UserProblem`: a problem as a user's functions see it, in the user's own units and order.

A `ProblemBatch` carries one for each problem if the job has such functions. The decoder also
orients its tours here, so that a result shows the very tour that an objective saw.
"""

from dataclasses import dataclass

import numpy as np

from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.route import Route

BLOCK_ENTRIES = 2**18  # keeps NumPy's temporary arrays small


@dataclass(frozen=True, eq=False)
class UserProblem:
    metric: str
    values: Array  # as in `Problem.values`
    route: Route
    symmetric: bool

    def distances(self) -> Floats:
        """Return a read-only matrix with inf for a forbidden edge, and 0 for a path's dummy."""
        table = np.empty((len(self.values) + self.route.open,) * 2)
        self.fill_distances(table)
        table.flags.writeable = False
        return table

    def fill_distances(self, table: Floats) -> None:
        real, values = len(self.values), self.values
        table[real:] = table[:, real:] = 0
        height = max(1, BLOCK_ENTRIES // real)
        for top in range(0, real, height):
            rows = values[top : top + height]
            table[top : top + len(rows), :real] = (
                np.where(rows < 0, np.inf, rows)
                if self.metric == EXPLICIT
                else METRICS[self.metric].measure(rows[:, None], values)
            )
        np.fill_diagonal(table, 0)


def orient_tours(
    tours: Array, route: Route, symmetric: bool, keep_direction: bool = False
) -> Array:
    """Rotate each tour to its start, fix its direction, and drop the dummy city of a path.

    With `keep_direction`, a tour is reversed only to put a given start or end in its place. An
    objective needs that, since its value may depend on the direction.
    """
    cities = tours.shape[1]
    first = cities - 1 if route.open else route.start or 0
    steps = (tours == first).argmax(axis=1)[:, None] + np.arange(cities)
    rotated = np.take_along_axis(tours, steps % cities, axis=1)
    rest = rotated[:, 1:]
    if cities > 1 and symmetric:
        if route.open and route.start is not None:
            backwards = rest[:, 0] != route.start
        elif route.end is not None:
            backwards = rest[:, -1] != route.end
        else:
            backwards = (rest[:, 0] > rest[:, -1]) & (not keep_direction)
        rest[backwards] = rest[backwards, ::-1]
    return rest if route.open else rotated
