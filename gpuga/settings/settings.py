"""`Settings`: the complete, checked settings of a search, and `resolve`, which builds them.

An option that the user left out comes from the preset, or else from the defaults of the crossover's
scheme. `make_job` calls `resolve`; the schemes and the engine read the result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import whole_number
from gpuga.settings.choice import Choice, choose
from gpuga.settings.operators import EAX, OPERATORS, ROLES
from gpuga.settings.options import SEARCH, STOPS, Options
from gpuga.settings.presets import DEFAULTS, PRESETS
from gpuga.settings.sizing import eax_population
from gpuga.settings.split import choose_split

GROWING = 0  # As a population, this means that the cells' population grows from round to round.
LARGEST_EAX_POPULATION = 2**16 - 1  # EAX counts the tours that use an edge in 16 bits


@dataclass(frozen=True)
class Settings:
    """A search's settings. The constructor rejects combinations that cannot work."""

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
    patience: int | None = None
    evaluations: int | None = None
    split: Choice | None = None  # cells, or None for one population

    def __post_init__(self) -> None:
        for role in ROLES:
            self._check_scheme(role)
        if self.scheme == EAX:
            self._check_eax()
        elif self.patience is not None:
            raise InputError(f"patience is for the crossover eax. For {self.crossover}, use stall.")
        elif self.survival.parameters.get("elite", 0) >= self.population:
            raise InputError(
                f"survival {self.survival} leaves no room for children: "
                f"elite must be below the population, {self.population}."
            )

    @property
    def scheme(self) -> str:
        """CLASSIC or EAX. The crossover determines which."""
        return self.crossover.operator.schemes[0]

    @property
    def children(self) -> int:
        """The number of child tours stored in a generation. EAX stores none."""
        if self.scheme == EAX:
            return 0
        if self.survival.name == "steady-state":
            return 2
        elite: int = self.survival.parameters.get("elite", 0)
        return self.population - elite

    @property
    def max_evaluations(self) -> int:
        """The largest number of tours that one generation can evaluate."""
        return self.children or self.population * int(self.crossover.parameters["children"])

    @property
    def needs_neighbours(self) -> bool:
        return self.scheme == EAX or self.local_search.name != "none"

    @property
    def user_operators(self) -> dict[str, Choice]:
        """The operators that are a user's functions, by role."""
        return {role: choice for role in ROLES if (choice := getattr(self, role)).function}

    @property
    def has_functions(self) -> bool:
        return bool(self.user_operators)

    def as_dict(self) -> dict[str, Any]:
        """The settings as strings and numbers, which `Options` accepts again."""
        return dict(self._serialised)

    @cached_property
    def _serialised(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        texts = {name: str(value) for name, value in values.items() if isinstance(value, Choice)}
        return values | texts | {"population": self.population or None}

    def _check_scheme(self, role: str) -> None:
        choice: Choice = getattr(self, role)
        if self.scheme not in choice.operator.schemes:
            compatible = [
                name for name, each in OPERATORS[role].items() if self.scheme in each.schemes
            ]
            other = "a classic crossover such as ox" if self.scheme == EAX else "the crossover eax"
            raise InputError(
                f"{role} {choice.name} does not work with the crossover {self.crossover.name}, "
                f"which takes {', '.join(compatible)}. For {choice.name}, choose {other}."
            )

    def _check_eax(self) -> None:
        for rate in ("crossover_rate", "mutation_rate"):
            if getattr(self, rate) != DEFAULTS[EAX][rate]:
                raise InputError(
                    f"{rate} (--{rate.replace('_', '-')}) does not apply to the crossover eax, "
                    "which crosses every pair and never mutates. Leave it out, or choose a "
                    "crossover such as ox."
                )
        if self.population != GROWING:
            whole_number(2, LARGEST_EAX_POPULATION).check("population, with eax,", self.population)


def preset_defaults(options: Options) -> dict[str, Any]:
    """The settings that the preset and the scheme's defaults supply.

    Their number of generations applies only if the user gave no stopping condition.
    """
    preset = PRESETS[options.preset or "eax"]
    scheme = choose("crossover", options.crossover or preset["crossover"]).operator.schemes[0]
    values = DEFAULTS[scheme] | preset
    if options.given().keys() & STOPS:
        values.pop("generations", None)
    return values


def resolve(
    options: Options | Mapping[str, Any],
    cities: int,
    symmetric: bool = True,
    has_coordinates: bool = False,
) -> Settings:
    """Fill in the options that were left out, for a problem with this many cities.

    `has_coordinates` says that the cities have coordinates, which splitting into cells requires.
    """
    options = Options.of(options)
    values = Options.of(preset_defaults(options)).given() | options.given(SEARCH)
    values.pop("preset", None)
    values["split"] = choose_split(options, values["crossover"], cities, has_coordinates)
    default_population = GROWING if values["split"] else eax_population(cities, options.time_limit)
    values.setdefault("population", default_population)
    if values["local_search"].name == "2-opt" and not symmetric:
        raise InputError(
            "local search 2-opt reverses segments, which an asymmetric problem does not allow. "
            "Choose or-opt or 3-opt."
        )
    return Settings(**values)
