"""`Settings`: the complete, checked settings of a search, and `resolve`, which builds them.

An option that the user left out comes from the preset, or else from the defaults of the crossover's
scheme. `make_job` calls `resolve`; the schemes and the engine read the result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import whole_number
from gpuga.settings.choice import Choice, Measures, choose
from gpuga.settings.operators import EAX, OPERATORS, ROLES
from gpuga.settings.options import SEARCH, STOPS, Options
from gpuga.settings.presets import DEFAULTS, PRESETS
from gpuga.settings.sizing import (
    MAX_EXACT_CITIES,
    MAX_SMALL_CITIES,
    RESTART_CHILDREN,
    RESTART_PATIENCE,
    SMALL_DEFAULTS,
    eax_population,
    first_population,
    prefer_restarts,
)
from gpuga.settings.split import choose_split, is_population

GROWING = 0  # As a population, this means that the cells' population grows from round to round.
# Any other search option describes a genetic algorithm, so a user who gives it wants that to run.
OPTIONS_OF_ANY_METHOD = {"time_limit", "target", "merge", "restarts", "duals"}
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
    objective: Choice | None = None  # None to minimise the length
    measures: Measures | None = None
    # A switch is False if the user turned it off, and None if it does not apply to the problem.
    exact: bool | None = None
    merge: bool | None = None
    duals: bool | None = None
    restarts: bool | None = None  # if on, `population` is that of the first search

    def __post_init__(self) -> None:
        if self.objective:
            self._check_objective()
        for role in ROLES:
            self._check_scheme(role)
        if self.restarts and (self.scheme != EAX or self.split):
            raise InputError("restarts need the crossover eax, and do not work with cells.")
        if self.duals and (self.scheme != EAX or self.has_functions):
            raise InputError(
                "duals work only with the crossover eax, and without functions of your own. "
                "Leave duals out."
            )
        if self.scheme == EAX:
            self._check_eax()
        elif self.patience is not None:
            raise InputError(f"patience is for the crossover eax. For {self.crossover}, use stall.")
        elif self.elite >= self.population:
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
        return self.population - self.elite

    @property
    def elite(self) -> int:
        """The number of members that generational survival keeps."""
        return int(self.survival.parameters["elite"]) if self.survival.name == "generational" else 0

    @property
    def mutates_members(self) -> bool:
        """Whether mutation follows survival, and so may change and evaluate every member."""
        is_on = self.mutation.name != "none" and self.mutation_rate > 0
        return is_on and self.survival.name == "steady-state"

    @property
    def max_evaluations(self) -> int:
        """The largest number of tours that one generation can evaluate."""
        if self.mutates_members:
            return self.children + self.population
        return self.children or self.population * int(self.crossover.parameters["children"])

    @property
    def needs_neighbours(self) -> bool:
        return self.scheme == EAX or self.local_search.name != "none"

    @property
    def user_operators(self) -> dict[str, Choice]:
        """The user's functions, by role. A measure's key also holds its name."""
        choices = {role: getattr(self, role) for role in (*ROLES, "objective")}
        if self.measures:
            keys = (f"measure {name}" for name in self.measures.names)
            choices.update(zip(keys, self.measures.choices, strict=True))
        return {role: choice for role, choice in choices.items() if choice and choice.function}

    @property
    def compiled_functions(self) -> dict[str, Choice]:
        return {role: choice for role, choice in self.user_operators.items() if choice.is_compiled}

    @property
    def measure_names(self) -> tuple[str, ...]:
        return self.measures.names if self.measures else ()

    @property
    def needs(self) -> frozenset[str]:
        """What the operators read besides the lengths: see `Operator.needs`."""
        choices = (self.selection, *self.user_operators.values())
        return frozenset().union(*(choice.operator.needs for choice in choices))

    def requests(self, argument: str) -> bool:
        """Return whether any of the user's functions is passed this argument."""
        return any(argument in choice.requested for choice in self.user_operators.values())

    def shared(self) -> "Settings":
        """Return these settings for runs that share their functions, and so refuse hidden state."""
        changes: dict[str, Any] = {
            role: replace(choice, is_shared=True) for role, choice in self.user_operators.items()
        }
        measures = tuple(changes.pop(f"measure {name}") for name in self.measure_names)
        return replace(self, **changes, measures=Measures(measures) if measures else None)

    @property
    def has_functions(self) -> bool:
        return bool(self.user_operators)

    @property
    def has_array_functions(self) -> bool:
        """Whether the host must call a function in every generation."""
        return not all(choice.is_compiled for choice in self.user_operators.values())

    def as_dict(self) -> dict[str, Any]:
        """The settings as strings and numbers, which `Options` accepts again."""
        return dict(self._serialised)

    @cached_property
    def _serialised(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        texts = {
            name: str(value)
            for name, value in values.items()
            if isinstance(value, Choice | Measures)
        }
        return values | texts | {"population": self.population or None}

    def _check_objective(self) -> None:
        for is_used, name, remedy in (
            (self.scheme == EAX, "the crossover eax", "Choose a classic crossover such as ox"),
            (self.local_search.name != "none", "local search", "Leave out the local search"),
        ):
            if is_used:
                raise InputError(
                    f"an objective does not work with {name}, which judges each change by a sum "
                    f"of edge lengths. {remedy}."
                )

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
    if options.objective and not options.preset:
        preset = {"crossover": "ox"}
    scheme = choose("crossover", options.crossover or preset["crossover"]).operator.schemes[0]
    values = DEFAULTS[scheme] | preset
    if options.given().keys() & STOPS:
        values.pop("generations", None)
    return values


def _chooses_method(options: Options) -> bool:
    """Whether the user chose a part of the algorithm, which must then run just as it is named."""
    has_own_parts = options.given().keys() & {*ROLES, "objective", "measures"}
    return bool(has_own_parts) or options.preset not in (None, "eax")


def _describes_one_population(options: Options) -> bool:
    given = options.given().keys()
    return bool(given & {"population", "patience", "stall", "diversity"}) or is_population(
        options.initial
    )


def resolve(
    options: Options | Mapping[str, Any],
    cities: int,
    symmetric: bool = True,
    has_coordinates: bool = False,
    repeats: int = 0,
) -> Settings:
    """Fill in the options that were left out, for a problem with this many cities.

    `has_coordinates` says that the cities have coordinates, which splitting into cells requires.
    `repeats` is the number of cities that merging equal points would remove.
    """
    options = Options.of(options)
    values = Options.of(preset_defaults(options)).given() | options.given(SEARCH)
    values.pop("preset", None)
    values["split"] = choose_split(options, values["crossover"], cities, has_coordinates)
    # A user's function and the measure of diversity are about the user's own cities.
    is_plain_eax = values["crossover"].name == EAX and not (
        values["split"] or options.diversity or options.measures or values["selection"].function
    )
    if options.merge is not False:
        values["merge"] = True if repeats and is_plain_eax else None
        cities -= repeats if values["merge"] else 0
    if options.exact is not False:
        wanted = options.exact or options.given(SEARCH).keys() <= OPTIONS_OF_ANY_METHOD
        applies = cities <= MAX_EXACT_CITIES and not (values["split"] or options.objective)
        values["exact"] = True if wanted and applies else None
    if options.restarts is None and not (
        _chooses_method(options) or _describes_one_population(options) or values["split"]
    ):
        if values.get("exact") or (has_coordinates and cities <= MAX_SMALL_CITIES):
            values |= SMALL_DEFAULTS
        else:
            values["restarts"] = prefer_restarts(cities, options.time_limit) or None
    if values.get("restarts") and values["crossover"].name == EAX:
        values = {"population": first_population(cities), "patience": RESTART_PATIENCE} | values
        if options.crossover is None:
            values["crossover"] = choose("crossover", f"eax:children={RESTART_CHILDREN}")
    default_population = GROWING if values["split"] else eax_population(cities, options.time_limit)
    values.setdefault("population", default_population)
    if not has_coordinates and not _chooses_method(options):
        values.setdefault("duals", True)
    if values["local_search"].name == "2-opt" and not symmetric:
        raise InputError(
            "local search 2-opt reverses segments, which an asymmetric problem does not allow. "
            "Choose or-opt or 3-opt."
        )
    return Settings(**values)
