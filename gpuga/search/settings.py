"""A run's settings: those given, then the preset's, then the defaults of the crossover."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from gpuga.errors import InputError
from gpuga.search.checks import FLAG, PROBABILITY, number, one_of, suggestion, whole_number
from gpuga.search.choice import Choice, choose
from gpuga.search.operators import CLASSIC, EAX, OPERATORS, STAGES
from gpuga.search.sizing import eax_population

STOPS = ("generations", "time_limit", "target", "stall")
LARGEST_POPULATION = 2**24
LARGEST_EAX_POPULATION = 2**16 - 1  # an edge's count has 16 bits

DEFAULTS: dict[str, dict[str, Any]] = {
    CLASSIC: {
        "selection": "tournament:k=2",
        "crossover_rate": 0.9,
        "mutation": "inversion",
        "mutation_rate": 0.1,
        "survival": "generational:elite=1",
        "local_search": "none",
        "population": 1024,
        "generations": 1000,
    },
    EAX: {
        "selection": "ring",
        "crossover_rate": 1.0,
        "mutation": "none",
        "mutation_rate": 0.0,
        "survival": "edge-entropy",
        "local_search": "3-opt",
    },
}
PRESETS: dict[str, dict[str, Any]] = {
    "eax": {"crossover": "eax"},
    "enhanced-sus": {
        "selection": "enhanced:p=0.03,probe=true",
        "crossover": "one-point",
        "mutation": "swap",
        "survival": "generational:elite=0",
    },
    "entropy": {
        "selection": "variance:pick=best",
        "crossover": "greedy",
        "crossover_rate": 0.6,
        "mutation_rate": 0.2,
        "survival": "steady-state",
        "population": 100,
        "generations": 5000,
    },
    "collaborative": {
        "selection": "collaborative",
        "crossover": "ox",
        "crossover_rate": 0.8,
        "mutation_rate": 0.2,
        "survival": "plus",
        "population": 20,
        "generations": 500,
    },
}
KINDS = {
    "preset": one_of(*PRESETS),
    "population": whole_number(2, LARGEST_POPULATION),
    "crossover_rate": PROBABILITY,
    "mutation_rate": PROBABILITY,
    "generations": whole_number(0),
    "time_limit": number("of seconds above 0", lambda seconds: seconds > 0),
    "target": number("of at least 0", lambda length: length >= 0),
    "stall": whole_number(1),
    "diversity": FLAG,
}
NAMES = ("preset", *STAGES, *list(KINDS)[1:])


@dataclass(frozen=True)
class Settings:
    selection: Choice
    crossover: Choice
    mutation: Choice
    survival: Choice
    local_search: Choice
    population: int
    crossover_rate: float
    mutation_rate: float
    generations: int | None = None
    time_limit: float | None = None
    target: float | None = None
    stall: int | None = None
    diversity: bool = False

    def __post_init__(self) -> None:
        for stage in STAGES:
            self._check_scheme(stage)
        if self.scheme == EAX:
            self._check_eax()
        if self.survival.parameters.get("elite", 0) >= self.population:
            raise InputError(
                f"survival {self.survival} leaves no room for children: "
                f"elite must be below the population, {self.population}."
            )

    @property
    def scheme(self) -> str:
        return self.crossover.operator.schemes[0]

    @property
    def children(self) -> int:
        """How many tours are held beside the population. EAX's children are never held."""
        if self.scheme == EAX:
            return 0
        if self.survival.name == "steady-state":
            return 2
        elite: int = self.survival.parameters.get("elite", 0)
        return self.population - elite

    def as_dict(self) -> dict[str, Any]:
        """Plain values that `resolve` takes back."""
        return dict(self._plain_values)

    @cached_property
    def _plain_values(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {stage: str(values[stage]) for stage in STAGES}

    def _check_scheme(self, stage: str) -> None:
        choice: Choice = getattr(self, stage)
        if self.scheme not in choice.operator.schemes:
            fitting = [
                name for name, each in OPERATORS[stage].items() if self.scheme in each.schemes
            ]
            other = "a classic crossover such as ox" if self.scheme == EAX else "the crossover eax"
            raise InputError(
                f"{stage} {choice.name} does not work with the crossover {self.crossover.name}, "
                f"which takes {', '.join(fitting)}. For {choice.name}, choose {other}."
            )

    def _check_eax(self) -> None:
        for rate in ("crossover_rate", "mutation_rate"):
            if getattr(self, rate) != DEFAULTS[EAX][rate]:
                raise InputError(
                    f"{rate} (--{rate.replace('_', '-')}) does not apply to the crossover eax, "
                    "which crosses every pair and never mutates. Leave it out, or choose a "
                    "crossover such as ox."
                )
        whole_number(2, LARGEST_EAX_POPULATION).check("population, with eax,", self.population)


def check_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Check each setting by itself. None means that it was left out."""
    checked = {}
    for name, value in options.items():
        if name not in NAMES:
            raise InputError(
                f"unknown setting {name!r}.{suggestion(name, NAMES)} "
                f"The search's settings are {', '.join(NAMES)}."
            )
        if value is not None:
            checked[name] = (
                choose(name, value) if name in STAGES else KINDS[name].check(name, value)
            )
    return checked


def inherited(given: Mapping[str, Any]) -> dict[str, Any]:
    """What the preset and the crossover supply. `given` has been checked."""
    preset = PRESETS[given.get("preset", "eax")]
    scheme = choose("crossover", given.get("crossover", preset["crossover"])).operator.schemes[0]
    values = DEFAULTS[scheme] | preset
    if any(stop in given for stop in STOPS):
        values.pop("generations", None)
    return values


def resolve(options: Mapping[str, Any], cities: int, symmetric: bool = True) -> Settings:
    given = check_options(options)
    values = check_options(inherited(given)) | given
    values.pop("preset", None)
    values.setdefault("population", eax_population(cities, given.get("time_limit")))
    if values["local_search"].name == "2-opt" and not symmetric:
        raise InputError(
            "local search 2-opt reverses segments, which an asymmetric problem does not allow. "
            "Choose or-opt or 3-opt."
        )
    return Settings(**values)
