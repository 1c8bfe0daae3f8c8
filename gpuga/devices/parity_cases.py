"""Parity cases: small searches that exercise given code paths of the CUDA kernels.

`cases_for` lists the cases that cover one job, and `all_cases` those that cover every path, for
`gpuga doctor`. `self_check` runs them. A new path in a kernel needs a case here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gpuga.cuda.sources import constant
from gpuga.devices.parity_instances import WeightKind
from gpuga.schemes.scheme import may_pause
from gpuga.settings.choice import Choice, choose
from gpuga.settings.operators import CLASSIC, EAX, OPERATORS, ROLES
from gpuga.settings.settings import Settings, resolve
from gpuga.state.plan import MIN_WORK_QUANTUM
from gpuga.state.population import ARC_ABOVE, ROUNDED
from gpuga.state.struct import F64, I64

# The values of ParityCase.scale.
MIXED = "mixed sizes"  # more problems than the batch holds, under every launch shape
WIDE = "a wide population"  # more than one tile of every scan and sort
LONG = "a long tour"  # each lane holds more than one word of a per-city bit set
LONG_CITIES = 1024
POPULATIONS = {MIXED: 7, WIDE: 1100, LONG: 4}
GENERATIONS = {MIXED: 3, WIDE: 2, LONG: 2}
# For each input that a user's selection can ask for, a built-in selection that also computes it.
SELECTION_BY_NEED = {
    "partial entropies": "partial-variance",
    "entropies": "variance",
    "lineage": "collaborative",
}


def signed_objective(tours: I64) -> F64:
    """An objective whose values have both signs, many ties, and sums that must be rounded."""
    values: F64 = (tours[:, 1] - 2 * tours[:, -1] + tours[:, 2] % 3) / 7
    return values


@dataclass(frozen=True)
class ParityCase:
    operators: tuple[str, ...]  # one for each of ROLES
    weight_kind: WeightKind
    scale: str = MIXED
    diversity: bool = False
    in_cells: bool = False
    pauses: bool = False  # local search uses up its work quantum, pauses and resumes
    objective: bool = False  # the pool holds the values of `signed_objective` instead of lengths

    @property
    def settings(self) -> Settings:
        options = dict(zip(ROLES, self.operators, strict=True)) | {
            "population": POPULATIONS[self.scale],
            "generations": GENERATIONS[self.scale],
            "diversity": self.diversity,
            "objective": signed_objective if self.objective else None,
        }
        settings = resolve(options, LONG_CITIES)
        if settings.scheme == CLASSIC:
            return replace(settings, crossover_rate=0.8, mutation_rate=0.5, stall=2)
        return replace(
            settings, patience=1, split=choose("split", "cells") if self.in_cells else None
        )


def cases_for(weight_kind: WeightKind, cities: int, settings: Settings) -> Iterator[ParityCase]:
    """Yield the parity cases that cover every kernel path that such a job can take."""
    for each in builtin_equivalents(settings):
        searches = each.local_search.name != "none"
        case = ParityCase(
            operators=tuple(_canonical(getattr(each, role)) for role in ROLES),
            weight_kind=weight_kind,
            diversity=each.diversity,
            in_cells=each.split is not None,
            pauses=searches and may_pause(cities, MIN_WORK_QUANTUM),
            objective=each.objective is not None,
        )
        yield case
        # The WIDE and LONG paths depend on neither the weight kind nor the local search.
        bare = ParityCase(
            (*case.operators[:-1], "none"),
            WeightKind(),
            diversity=each.diversity,
            objective=case.objective,
        )
        if each.restarts or each.population + each.children > constant("TILE"):
            yield replace(bare, scale=WIDE)
        if each.scheme == EAX and cities > LONG_CITIES:
            yield replace(bare, scale=LONG)


def builtin_equivalents(settings: Settings) -> list[Settings]:
    """Return settings that launch the same kernels, with built-in operators for the user's own."""
    own = settings.user_operators
    plain: dict[str, Any] = {"selection": "random", "crossover": "one-point", "mutation": "swap"}
    plain |= {"survival": "plus", "objective": signed_objective}
    needs = {need for choice in own.values() for need in choice.operator.needs}
    changes = [{"selection": SELECTION_BY_NEED[need]} for need in sorted(needs)]
    if "selection" not in own or not changes:
        changes.insert(0, {})
    if own.keys() & {"crossover", "mutation", "survival"}:
        changes.append({"survival": "steady-state"})  # launches mutate_members and update_best
    texts = ({role: plain[role] for role in own.keys() & plain} | change for change in changes)
    chosen = ({role: choose(role, text) for role, text in each.items()} for each in texts)
    return [replace(settings, **each, measures=None) for each in chosen]  # type: ignore[arg-type]


def _canonical(choice: Choice) -> str:
    """Return an operator with standard parameters, so that similar jobs share one parity case.

    Numeric parameters do not change the code path, except `elite`: 0, 1 and more than 1 each have
    their own.
    """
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
    """Return cases that cover every operator, and every weight kind in both schemes."""
    classic = {
        role: [name for name, operator in operators.items() if CLASSIC in operator.schemes]
        for role, operators in OPERATORS.items()
    }
    classic["selection"].append("enhanced:probe=true")
    classic["survival"].append("generational:elite=2")
    cases: list[ParityCase] = []

    def add(weight_kind: WeightKind, cities: int, population: int, **options: object) -> None:
        settings = resolve(
            {"population": population, "split": "none", **options}, cities, has_coordinates=True
        )
        cases.extend(cases_for(weight_kind, cities, settings))

    for number in range(max(map(len, classic.values()))):
        add(
            WeightKind(),
            10,
            10,
            **{role: names[number % len(names)] for role, names in classic.items()},
        )
    for selection in classic["selection"]:
        add(WeightKind(), 10, 1000, selection=selection, crossover="ox", survival="plus")
        del cases[-2]  # keep only the WIDE case: the MIXED one is covered above
    for selection in ("roulette", "enhanced", "collaborative"):
        fixed = WeightKind(fixed=True)
        add(fixed, 10, 10, objective=signed_objective, selection=selection, survival="steady-state")
    add(WeightKind(), 10, 1000, objective=signed_objective, survival="plus")
    add(WeightKind(), 2000, 1000)
    add(WeightKind(), 10, 10, selection="collaborative", survival="greedy", diversity=True)
    formulas = tuple(range(ROUNDED, ARC_ABOVE + 1))
    untabled = WeightKind(formulas, tabled=False, narrow=False, fixed=True, has_initial=True)
    for weight_kind in (
        WeightKind(one_way=True, fixed=True),
        WeightKind(narrow=False, one_way=True, has_initial=True),
        WeightKind(formulas),
        WeightKind(formulas, narrow=False, fixed=True),
        untabled,
    ):
        add(weight_kind, 10, 10)
        add(weight_kind, 10, 10, crossover="greedy", selection="variance", local_search="or-opt")
    add(untabled, 10_000, 10, split="cells")
    return list(dict.fromkeys(cases))
