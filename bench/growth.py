"""How time grows with ten times the cities or the population. Part of the section "stages"."""

from functools import partial

from bench import engines
from bench.scale import Scale
from bench.timing import Figures, median_seconds, timed
from gpuga.executors.local_executor import LocalExecutor
from gpuga.pipeline import solve_job
from gpuga.settings.job import make_job
from gpuga.state.plan import Device

EAX_POPULATION = 100

Size = tuple[int, int]  # cities and population


def measure(device: Device, scale: Scale) -> list[Figures]:
    return [
        *_rows("classic generation", _classic_seconds(device, scale)),
        *_rows("EAX to convergence", _eax_seconds(device, scale)),
    ]


def _sizes(cities: int, population: int) -> list[Size]:
    return [(cities, population), (10 * cities, population), (cities, 10 * population)]


def _classic_seconds(device: Device, scale: Scale) -> dict[Size, float]:
    workloads = {}
    for cities, population in _sizes(scale.growth_cities, scale.population):
        problem = engines.uniform_problem(cities)
        engine = engines.start(problem, device, population=population, **engines.CLASSIC)
        workloads[cities, population] = engines.repeatable(engine, engine.plan)
    return median_seconds(workloads, device, scale)


def _eax_seconds(device: Device, scale: Scale) -> dict[Size, float]:
    engines.compile_default_solve(device.name)
    seconds = {}
    for cities, population in _sizes(scale.eax_growth_cities, EAX_POPULATION):
        job = make_job(engines.uniform_problem(cities), {"population": population})
        seconds[cities, population] = timed(
            partial(solve_job, job, [1], LocalExecutor(device)), device
        )[1]
    return seconds


def _rows(work: str, seconds: dict[Size, float]) -> list[Figures]:
    base = next(iter(seconds.values()))
    return [
        {"work": work, "cities": cities, "population": size, "seconds": each, "ratio": each / base}
        for (cities, size), each in seconds.items()
    ]
