"""The instances and sizes that the sections use: FULL, or QUICK to check that they all run."""

from dataclasses import dataclass

from bench.kinds import best_lengths
from gpuga.problem.catalogue import instances


@dataclass(frozen=True)
class Scale:
    """The benchmark's sizes. An instance is a name or path that `gpuga.read` accepts."""

    repeats: int
    sample_seconds: float

    classic_instances: tuple[str, ...]  # selections are timed on the last of these
    population: int
    generations: int
    peer_generations: int

    selection_population: int
    warm_up_generations: int
    growth_cities: int
    eax_growth_cities: int
    batched_runs: int
    batched_steps: int
    eax_instance: str

    symmetric: tuple[str, ...]  # solved with default settings on a GPU
    many_seeds: int
    few_seeds: int

    tsplib: tuple[str, ...]  # solved until gpuga stops by itself, with `few_seeds` seeds
    hard: tuple[str, ...]  # those of `tsplib` that get `many_seeds` seeds
    to_optimum: tuple[str, ...]
    seconds_per_city: float  # each solver's budget of CPU time for an instance of `to_optimum`
    kinds: tuple[str, ...]
    seconds_per_kind: float
    kinds_time_limit: float

    deadline_instances: tuple[str, ...]
    deadlines: tuple[float, ...]
    overruns_share: float  # of the full sizes of the section "overruns"

    # A kind, its cities, the number of problems, and how many of them elkai solves.
    batches: tuple[tuple[str, int, int, int], ...]
    large: tuple[tuple[str, float | None], ...]  # instances with their time limits
    huge: tuple[tuple[str, float | None], ...]
    growth_cells_cities: int
    against_lkh: tuple[str, ...]
    lkh_seconds: float

    proof_batches: tuple[tuple[str, int, int, int], ...]
    bounded: tuple[str, ...]
    proved: tuple[str, ...]  # instances, and calls of `kinds`
    first_proof_seconds: float
    proof_seconds: float
    proofs_budget: float  # seconds for the whole section

    def seeds_for(self, cities: int) -> range:
        return range(1, 1 + (self.many_seeds if cities <= 2392 else self.few_seeds))


def _tsplib_between(fewest: int, most: int) -> tuple[str, ...]:
    """TSPLIB's instances in a range of cities, largest first so that processes end together."""
    cities = {name: each.cities for name, each in instances().items()}
    chosen = [name for name in cities if fewest <= cities[name] <= most]
    return tuple(sorted(chosen, key=lambda name: -cities[name]))


_HARD_KINDS = tuple(
    f"{kind}({cities})" for kind in ("rtilt", "stilt", "crane", "coin") for cities in (100, 316)
)

FULL = Scale(
    repeats=7,
    sample_seconds=0.02,
    classic_instances=("kroA100", "pa561"),
    population=1024,
    generations=1000,
    peer_generations=2,
    selection_population=4096,
    warm_up_generations=50,
    growth_cities=1000,
    eax_growth_cities=200,
    batched_runs=20,
    batched_steps=5000,
    eax_instance="pr1002",
    symmetric=("kroA100", "pcb442", "pa561", "pr1002", "fl1577", "d2103", "pr2392", "fnl4461"),
    many_seeds=10,
    few_seeds=3,
    tsplib=_tsplib_between(0, 7500),
    hard=("fl1577", "d2103"),
    # linhp318 is lin318 with a fixed edge, which the adapter does not pass to LKH.
    to_optimum=tuple(name for name in _tsplib_between(200, 2400) if name != "linhp318"),
    seconds_per_city=0.015,
    kinds=tuple(best_lengths()),
    seconds_per_kind=20.0,
    kinds_time_limit=2.0,
    deadline_instances=("pr1002", "pr2392", "fnl4461"),
    deadlines=(2.0, 10.0),
    overruns_share=1.0,
    batches=(
        ("uniform", 20, 10_000, 2000),
        ("uniform", 100, 2000, 400),
        ("tmat", 100, 1000, 400),
        ("amat", 100, 500, 200),
    ),
    large=(("C10k.0", 60.0), ("usa13509", 120.0), ("d18512", 120.0)),
    huge=(
        *((name, 5.0) for name in ("E31k.0", "dan59296", "E100k.0")),
        *((name, 60.0) for name in ("E31k.0", "pla33810", "dan59296")),
        *((name, 60.0) for name in ("E100k.0", "mona-lisa100K", "C100k.0")),
        ("E100k.0", None),
        ("uniform1000000", 300.0),
    ),
    growth_cells_cities=100_000,
    against_lkh=("E31k.0", "sw24978", "dan59296", "pla85900"),
    lkh_seconds=15.0,
    proof_batches=(("uniform", 100, 1000, 200), ("uniform", 50, 1000, 500), ("tmat", 100, 200, 50)),
    bounded=("uniform10000", "pla7397", "rl5934", "fnl4461", "pr2392", "fl1577", "pr1002", "a280"),
    proved=(*_tsplib_between(0, 10_000), *best_lengths(), *_HARD_KINDS),
    first_proof_seconds=5.0,
    proof_seconds=60.0,
    proofs_budget=600.0,
)
QUICK = Scale(
    repeats=1,
    sample_seconds=0.001,
    classic_instances=("berlin52", "kroA100"),
    population=128,
    generations=50,
    peer_generations=1,
    selection_population=128,
    warm_up_generations=2,
    growth_cities=50,
    eax_growth_cities=20,
    batched_runs=2,
    batched_steps=100,
    eax_instance="kroA100",
    symmetric=("berlin52", "gr96", "kroA100"),
    many_seeds=2,
    few_seeds=1,
    tsplib=("berlin52", "gr96", "ftv33"),
    hard=("gr96",),
    to_optimum=("gr96", "kroA100", "ftv33"),
    seconds_per_city=0.002,
    kinds=("superstring(316)",),
    seconds_per_kind=0.1,
    kinds_time_limit=0.1,
    deadline_instances=("pr1002",),
    deadlines=(0.1, 0.2),
    overruns_share=0.01,
    batches=(("uniform", 20, 100, 10),),
    large=(("pr2392", 1.0),),
    huge=(("uniform20000", 1.0),),
    growth_cells_cities=100,
    against_lkh=("pr1002",),
    lkh_seconds=0.1,
    proof_batches=(("uniform", 20, 10, 2), ("tmat", 20, 10, 2)),
    bounded=("pr1002",),
    proved=("berlin52", "ftv33", "ts225", "coin(30)"),
    first_proof_seconds=0.5,
    proof_seconds=1.0,
    proofs_budget=300.0,
)
