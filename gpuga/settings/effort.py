"""How much effort a problem gets. It depends on no device, so a seed means the same anywhere."""

# Fitted to the core-seconds that each member costs until convergence, on an AMD EPYC.
SECONDS_PER_CITY, SECONDS_PER_SQUARED_CITY = 3.2e-6, 2.8e-9
# Aiming at little over half of two cores' time lets a slower machine converge too.
CORE_SECONDS_PER_SECOND = 1.1
FEWEST, USUAL, MOST = 8, 400, 1000
USUAL_GENES, MOST_GENES = 2_000_000, 10_000_000
# Cells end lower where there is time only for a small population of whole tours.
FEWEST_SPLIT_CITIES, MOST_WHOLE_CITIES, LEAST_WHOLE = 5000, 35_000, 60
# For one of many problems: up to so many cities, the population and the patience. They are the
# least whose mean length on uniform points is no more than that of one run of LKH.
BATCH_EFFORTS = (
    (25, 14, 4),
    (60, 32, 5),
    (150, 50, 6),
    (300, 80, 8),
    (700, 110, 12),
    (1500, 160, 20),
)
# Local search is weaker where no segment can be turned round.
ONE_WAY_EFFORT = 3


def eax_population(cities: int, time_limit: float | None) -> int:
    if time_limit is None:
        return max(USUAL // 2, min(USUAL, USUAL_GENES // cities))
    member_seconds = cities * (SECONDS_PER_CITY + cities * SECONDS_PER_SQUARED_CITY)
    affordable = time_limit * CORE_SECONDS_PER_SECOND / member_seconds
    return int(max(FEWEST, min(affordable, MOST, MOST_GENES // cities)))


def cells_win(cities: int, time_limit: float | None) -> bool:
    if time_limit is None:
        return cities > MOST_WHOLE_CITIES
    return cities > FEWEST_SPLIT_CITIES and eax_population(cities, time_limit) < LEAST_WHOLE


def batch_effort(cities: int, symmetric: bool) -> dict[str, int]:
    """The population and the patience for one of many problems."""
    for most_cities, population, patience in BATCH_EFFORTS:
        if cities <= most_cities:
            more = 1 if symmetric else ONE_WAY_EFFORT
            return {"population": min(more * population, USUAL), "patience": more * patience}
    return {"population": eax_population(cities, None)}
