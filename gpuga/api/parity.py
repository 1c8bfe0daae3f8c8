"""Hold a card against the CPU: small runs on both must agree, generation by generation."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from gpuga.api.foreign_tours import measure
from gpuga.clock import Clock
from gpuga.problem.model import Problem
from gpuga.search.engine import Search
from gpuga.settings.job import Job, make_job
from gpuga.settings.operators import CLASSIC, OPERATORS
from gpuga.state.plan import Device

Case = Mapping[str, Any]

CITIES = 45
# Its population is more than one tile of every scan and sort.
_WIDE: Case = {"crossover": "ox", "population": 1100, "generations": 2}
# With so many children a stage has little patience, and both stages are soon over.
_EAX: Case = {"crossover": "eax:children=500", "population": 10, "generations": 30}
QUICK_CASES: tuple[Case, ...] = ({**_WIDE, "selection": "enhanced", "survival": "plus"}, _EAX)


def all_cases() -> Iterator[Case]:
    """Every operator in the table at least once, and so every kernel of a search."""
    classic = {
        stage: [name for name, operator in operators.items() if CLASSIC in operator.schemes]
        for stage, operators in OPERATORS.items()
    }
    yield from QUICK_CASES
    for selection in (*classic["selection"], "enhanced:probe=true"):
        yield {**_WIDE, "selection": selection, "diversity": selection == "random"}
    others = ("mutation", "survival", "local_search")
    for crossover, *rest in zip(
        classic["crossover"], *(cycle(classic[stage]) for stage in others), strict=False
    ):
        small = {"crossover": crossover, "population": 21, "generations": 4, "mutation_rate": 0.5}
        yield small | dict(zip(others, rest, strict=True))
    yield {"crossover": "pmx", "population": 21, "generations": 4, "start": 3, "end": 7}
    yield {**_EAX, "selection": "collaborative", "survival": "greedy", "initial": range(CITIES)}


def sample_problem() -> Problem:
    # Drawn by arithmetic alone, so that every installation checks the same cities.
    steps = np.arange(CITIES)
    return Problem.from_coordinates(np.column_stack([steps**2 * 37 % 211, steps**3 * 11 % 199]))


def case_difference(case: Case, devices: Sequence[Device]) -> str | None:
    difference = first_difference(make_job(sample_problem(), case), [1, 2], devices)
    return difference and f"{difference} with {dict(case)}"


def import_difference(devices: Sequence[Device]) -> str | None:
    """The one kernel that no search uses: reading a user's own population."""
    tours = np.arange(CITIES) * np.array([[1], [2], [7]]) % CITIES
    reference, *others = (
        device.download(measure(sample_problem(), device.upload(tours), device).pool.lengths)
        for device in devices
    )
    agree = all(np.array_equal(reference, other) for other in others)
    return None if agree else "the lengths of imported tours differ"


def first_difference(job: Job, seeds: Sequence[int], devices: Sequence[Device]) -> str | None:
    """Run the job to its limit of generations on each device, and say where they first part."""
    searches = [Search.of(job, seeds, device, Clock()) for device in devices]
    for generation in range((job.settings.generations or 0) + 1):
        for search in searches:
            search.advance() if generation else search.found()
        reference, *others = map(_observe, searches)
        for name, array in reference.items():
            if not all(np.array_equal(array, other[name]) for other in others):
                return f"{name} differ in generation {generation}"
    return None


def _observe(search: Search) -> dict[str, Any]:
    pool, download = search.state.pool, search.device.download
    seen = {
        "the tours": search.members(pool.tours),
        "the lengths": download(pool.lengths)[:, : pool.size],
        "the histories": [search.latest(run) for run in range(len(search.status))],
        "the stops": search.status,
    }
    if pool.has_entropies:
        seen["the entropies"] = search.members(pool.entropies)
    if pool.has_lineage:
        seen["the lines"] = search.members(pool.lineage)
    return seen | {name: download(array) for name, array in search.counters().items()}
