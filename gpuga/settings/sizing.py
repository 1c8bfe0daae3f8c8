"""Defaults that depend on a problem's size: EAX's population, its patience and the use of cells.

`resolve`, `choose_split` and `solve_many` call these. No default depends on the device, so that a
seed gives the same result on every machine.
"""

# The core-seconds that one member costs until EAX converges, fitted on an AMD EPYC.
SECONDS_PER_CITY, SECONDS_PER_SQUARED_CITY = 3.2e-6, 2.8e-9
# Budget a little over half of two cores' time, so that a slower machine converges too.
CORE_SECONDS_PER_SECOND = 1.1
MIN_POPULATION, DEFAULT_POPULATION, MAX_POPULATION = 8, 400, 1000
# Bounds on population × cities, without and with a time limit.
DEFAULT_GENES, MAX_GENES = 2_000_000, 10_000_000
# Cells give a shorter tour when the time limit allows only a small population of whole tours.
MIN_SPLIT_CITIES, MAX_UNSPLIT_CITIES, MIN_UNSPLIT_POPULATION = 5000, 35_000, 60
# Up to this size, dynamic programming takes about as long as a short search.
MAX_EXACT_CITIES = 12
# Defaults of `solve_many`, as (largest number of cities, population, patience). Each row has the
# smallest values whose mean length on uniform points is no more than that of one run of LKH.
MANY_DEFAULTS = (
    (25, 14, 4),
    (60, 32, 5),
    (150, 50, 6),
    (300, 80, 8),
    (700, 110, 12),
    (1500, 160, 20),
)
# Local search is weaker on asymmetric problems, where it cannot reverse a segment.
ASYMMETRIC_FACTOR = 3


def eax_population(cities: int, time_limit: float | None) -> int:
    """EAX's default population. Under a time limit, the size that should converge in time."""
    if time_limit is None:
        return max(DEFAULT_POPULATION // 2, min(DEFAULT_POPULATION, DEFAULT_GENES // cities))
    member_seconds = cities * (SECONDS_PER_CITY + cities * SECONDS_PER_SQUARED_CITY)
    affordable = time_limit * CORE_SECONDS_PER_SECOND / member_seconds
    return int(max(MIN_POPULATION, min(affordable, MAX_POPULATION, MAX_GENES // cities)))


def prefer_cells(cities: int, time_limit: float | None) -> bool:
    """Whether solving in cells is expected to give a shorter tour than one population."""
    if time_limit is None:
        return cities > MAX_UNSPLIT_CITIES
    return cities > MIN_SPLIT_CITIES and eax_population(cities, time_limit) < MIN_UNSPLIT_POPULATION


def solve_many_defaults(cities: int, symmetric: bool) -> dict[str, int]:
    """The default population and patience for one problem of a `solve_many` call."""
    for max_cities, population, patience in MANY_DEFAULTS:
        if cities <= max_cities:
            factor = 1 if symmetric else ASYMMETRIC_FACTOR
            return {
                "population": min(factor * population, DEFAULT_POPULATION),
                "patience": factor * patience,
            }
    return {"population": eax_population(cities, None)}
