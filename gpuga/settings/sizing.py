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
# Restarts are the default up to this size. A restart can correct a search that ended too soon, so
# each search has fewer children and less patience than a single population.
MAX_RESTART_CITIES, RESTART_CHILDREN, RESTART_PATIENCE = 10_000, 20, 20
# On so few points one search is reliable, and a second would cost more to set up than to run.
MAX_SMALL_CITIES, SMALL_DEFAULTS = 25, {"population": 60, "patience": 6}
MIN_FIRST_POPULATION, CITIES_PER_FIRST_MEMBER = 50, 20
# Above this size a small population hardly ever finds the optimum, so none is tried.
MAX_SMALL_START_CITIES = 3000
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
    affordable = _affordable_members(cities, time_limit)
    return int(max(MIN_POPULATION, min(affordable, MAX_POPULATION, MAX_GENES // cities)))


def _affordable_members(cities: int, time_limit: float) -> float:
    member_seconds = cities * (SECONDS_PER_CITY + cities * SECONDS_PER_SQUARED_CITY)
    return time_limit * CORE_SECONDS_PER_SECOND / member_seconds


def prefer_restarts(cities: int, time_limit: float | None) -> bool:
    """Whether restarts are expected to do better than one population.

    Under a short time limit, one population that uses all of the time does better.
    """
    has_time = time_limit is None or _affordable_members(cities, time_limit) >= MAX_POPULATION
    return cities <= MAX_RESTART_CITIES and has_time


def first_population(cities: int) -> int:
    """The population of the first search, if there are restarts."""
    if cities > MAX_SMALL_START_CITIES:
        return eax_population(cities, None)
    return max(MIN_FIRST_POPULATION, cities // CITIES_PER_FIRST_MEMBER)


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
