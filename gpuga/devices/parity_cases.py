"""Which small runs take the kernels along the paths that a job will, and which take all paths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gpuga.cuda.sources import constant
from gpuga.devices.parity_instances import WeightKind
from gpuga.schemes.scheme import may_pause
from gpuga.settings.choice import Choice, choose
from gpuga.settings.operators import CLASSIC, EAX, OPERATORS, ROLES
from gpuga.settings.settings import Settings, resolve
from gpuga.state.plan import MIN_WORK_QUANTUM
from gpuga.state.population import ARC_ABOVE, ROUNDED

# Trial.build
MIXED = "mixed sizes"  # more problems than places, in every shape of launch
WIDE = "a wide population"  # more than one tile of every scan and sort
LONG = "a long tour"  # more than one word of marks for each lane
LONG_CITIES = 1024
POPULATIONS = {MIXED: 7, WIDE: 1100, LONG: 4}
GENERATIONS = {MIXED: 3, WIDE: 2, LONG: 2}
SELECTION_BY_NEED = {
    "partial entropies": "partial-variance",
    "entropies": "variance",
    "lineage": "collaborative",
}


@dataclass(frozen=True)
class ParityCase:
    operators: tuple[str, ...]  # one for each of STAGES
    weighing: WeightKind
    build: str = MIXED
    diversity: bool = False
    in_cells: bool = False
    in_turns: bool = False

    @property
    def settings(self) -> Settings:
        options = dict(zip(ROLES, self.operators, strict=True)) | {
            "population": POPULATIONS[self.build],
            "generations": GENERATIONS[self.build],
            "diversity": self.diversity,
        }
        settings = resolve(options, LONG_CITIES)
        if settings.scheme == CLASSIC:
            return replace(settings, crossover_rate=0.8, mutation_rate=0.5, stall=2)
        return replace(
            settings, patience=1, split=choose("split", "cells") if self.in_cells else None
        )


def cases_for(weighing: WeightKind, cities: int, settings: Settings) -> Iterator[ParityCase]:
    for each in stand_ins(settings):
        searches = each.local_search.name != "none"
        trial = ParityCase(
            operators=tuple(_plainest(getattr(each, role)) for role in ROLES),
            weighing=weighing,
            diversity=each.diversity,
            in_cells=each.split is not None,
            in_turns=searches and may_pause(cities, MIN_WORK_QUANTUM),
        )
        yield trial
        # Neither of these paths looks at a weight or searches locally.
        bare = ParityCase((*trial.operators[:-1], "none"), WeightKind(), diversity=each.diversity)
        if each.population + each.children > constant("TILE"):
            yield replace(bare, build=WIDE)
        if each.scheme == EAX and cities > LONG_CITIES:
            yield replace(bare, build=LONG)


def stand_ins(settings: Settings) -> list[Settings]:
    """Settings that launch the same kernels without calling a function of the user's."""
    own = settings.own_choices
    plain = {"selection": "random", "crossover": "one-point", "mutation": "swap"}
    changes: list[dict[str, str]] = [{}]
    if "selection" in own:
        needs = own["selection"].operator.needs
        changes = [{"selection": SELECTION_BY_NEED[need]} for need in sorted(needs)] or changes
    if own.keys() & {"crossover", "mutation"}:
        changes.append({"survival": "steady-state"})  # which mutates in a launch of its own
    texts = ({role: plain[role] for role in own} | change for change in changes)
    chosen = ({role: choose(role, text) for role, text in each.items()} for each in texts)
    return [replace(settings, **each) for each in chosen]  # type: ignore[arg-type]


def _plainest(choice: Choice) -> str:
    """A number chooses no path, but for the elite: none, one, and more each have their own."""
    parameters = dict(choice.parameters)
    for name, value in parameters.items():
        if name == "elite":
            parameters[name] = min(value, 2)
        elif name == "children":
            parameters[name] = 3
        elif not isinstance(value, bool | str):
            parameters[name] = choice.operator.parameters[name].default
    return str(replace(choice, parameters=parameters))


def all_cases() -> list[ParityCase]:
    """Every operator in the table, and every way of weighing in both schemes."""
    classic = {
        role: [name for name, operator in operators.items() if CLASSIC in operator.schemes]
        for role, operators in OPERATORS.items()
    }
    classic["selection"].append("enhanced:probe=true")
    classic["survival"].append("generational:elite=2")
    trials: list[ParityCase] = []

    def add(weighing: WeightKind, cities: int, population: int, **options: object) -> None:
        settings = resolve(
            {"population": population, "split": "none", **options}, cities, located=True
        )
        trials.extend(cases_for(weighing, cities, settings))

    for number in range(max(map(len, classic.values()))):
        add(
            WeightKind(),
            10,
            10,
            **{role: names[number % len(names)] for role, names in classic.items()},
        )
    for selection in classic["selection"]:
        add(WeightKind(), 10, 1000, selection=selection, crossover="ox", survival="plus")
        del trials[-2]  # only the wide one is new
    add(WeightKind(), 2000, 1000)
    add(WeightKind(), 10, 10, selection="collaborative", survival="greedy", diversity=True)
    formulas = tuple(range(ROUNDED, ARC_ABOVE + 1))
    untabled = WeightKind(formulas, tabled=False, narrow=False, fixed=True, has_initial=True)
    for weighing in (
        WeightKind(one_way=True, fixed=True),
        WeightKind(narrow=False, one_way=True, has_initial=True),
        WeightKind(formulas),
        WeightKind(formulas, narrow=False, fixed=True),
        untabled,
    ):
        add(weighing, 10, 10)
        add(weighing, 10, 10, crossover="greedy", selection="variance", local_search="or-opt")
    add(untabled, 10_000, 10, split="cells")
    return list(dict.fromkeys(trials))
