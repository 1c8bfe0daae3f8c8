"""How much the benchmark does: in full, or just enough to see that every section works."""

from dataclasses import dataclass

from gpuga.problem.catalogue import instances


@dataclass(frozen=True)
class Scale:
    """Instances are whatever `gpuga.read` takes."""

    repeats: int
    sample_seconds: float

    classic_instances: tuple[str, ...]  # the last is the one for selections
    population: int
    generations: int
    peer_generations: int

    selection_population: int
    settling_generations: int
    growth_cities: int
    eax_growth_cities: int
    batched_runs: int
    batched_steps: int
    eax_instance: str

    symmetric: tuple[str, ...]
    against_elkai: tuple[str, ...]
    asymmetric: tuple[str, ...]
    many_seeds: int
    few_seeds: int

    deadline_instances: tuple[str, ...]
    deadlines: tuple[float, ...]
    large_instances: tuple[str, ...]
    large_seconds: float

    def seeds_for(self, cities: int) -> range:
        return range(1, 1 + (self.many_seeds if cities <= 2392 else self.few_seeds))


_AGAINST_ELKAI = (
    *("pcb442", "att532", "pa561", "rat575", "gr666"),
    *("rat783", "pr1002", "pcb1173", "pr2392"),
)
_CLUSTERED = ("fl1400", "fl1577", "d2103")

FULL = Scale(
    repeats=7,
    sample_seconds=0.02,
    classic_instances=("kroA100", "pa561"),
    population=1024,
    generations=1000,
    peer_generations=2,
    selection_population=4096,
    settling_generations=50,
    growth_cities=1000,
    eax_growth_cities=200,
    batched_runs=20,
    batched_steps=5000,
    eax_instance="pr1002",
    symmetric=("kroA100", "si175", *_AGAINST_ELKAI, "pcb3038", "fnl4461", *_CLUSTERED),
    against_elkai=_AGAINST_ELKAI,
    asymmetric=tuple(name for name, each in instances().items() if each.file.endswith(".atsp")),
    many_seeds=10,
    few_seeds=3,
    deadline_instances=("pr1002", "pr2392", "fnl4461"),
    deadlines=(2.0, 10.0),
    large_instances=("usa13509", "d18512"),
    large_seconds=120.0,
)
QUICK = Scale(
    repeats=1,
    sample_seconds=0.001,
    classic_instances=("berlin52", "kroA100"),
    population=128,
    generations=50,
    peer_generations=1,
    selection_population=128,
    settling_generations=2,
    growth_cities=50,
    eax_growth_cities=20,
    batched_runs=2,
    batched_steps=100,
    eax_instance="kroA100",
    symmetric=("berlin52", "gr96", "kroA100"),
    against_elkai=("gr96", "kroA100"),
    asymmetric=("ftv33",),
    many_seeds=2,
    few_seeds=1,
    deadline_instances=("pr1002",),
    deadlines=(0.1, 0.2),
    large_instances=("pr2392",),
    large_seconds=1.0,
)
