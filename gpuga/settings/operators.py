"""The table of built-in operators, by role, with their parameters and descriptions.

Help, validation, sweeps, the GPU self-check and the tests all read this table.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gpuga.settings.checks import FLAG, Validator, number, one_of, whole_number

CLASSIC, EAX = "classic", "eax"
ROLES = ("selection", "crossover", "mutation", "survival", "local_search")


@dataclass(frozen=True)
class Parameter:
    """A parameter of an operator, which the user sets as `name:key=value`."""

    default: Any
    validator: Validator


@dataclass(frozen=True)
class Operator:
    """One row of the table. `gpuga operators` prints the description."""

    name: str
    description: str
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    # The data that the operator reads besides lengths: "entropies", "partial entropies", "lineage".
    needs: frozenset[str] = frozenset()
    schemes: tuple[str, ...] = (CLASSIC, EAX)  # the algorithms that can use the operator


@dataclass(frozen=True, kw_only=True)
class Crossover(Operator):
    """A crossover of the classic GA.

    Its kernel is `breed_<name>`, in gpuga/cpu/classic/`file`.py and kernels/classic/`file`.cu.
    """

    file: str
    links_per_city: int = 0  # scratch entries that the kernel needs for each city
    cost_per_city: int = 1  # approximate cost, where ox costs 1
    schemes: tuple[str, ...] = (CLASSIC,)


def _by_name(*operators: Operator) -> dict[str, Operator]:
    return {operator.name: operator for operator in operators}


def _classic(name: str, description: str, **parameters: Parameter) -> Operator:
    return Operator(name, description, parameters, schemes=(CLASSIC,))


_order_crossover = partial(Crossover, file="order_crossovers")
_edge_crossover = partial(Crossover, file="edge_crossovers", links_per_city=4)

PICK = Parameter("roulette", one_of("best", "roulette"))
EDGE_SHARE = Parameter(0.25, number("above 0 and below 0.5", lambda share: 0 < share < 0.5))
PARTIAL_ENTROPIES = frozenset({"entropies", "partial entropies"})

OPERATORS: dict[str, dict[str, Operator]] = {
    "selection": _by_name(
        Operator("random", "any tour, with equal chance"),
        Operator("roulette", "a tour's chance is proportional to 1 / length"),
        Operator("sus", "stochastic universal sampling on 1 / length, shuffled before pairing"),
        Operator(
            "rank",
            "linear ranking: the best tour has `pressure` times the mean chance",
            {"pressure": Parameter(2.0, number("from 1 to 2", lambda value: 1 <= value <= 2))},
        ),
        Operator(
            "tournament",
            "the shortest of `k` tours drawn with replacement",
            {"k": Parameter(2, whole_number(1, 65_536))},
        ),
        Operator("best", "the shortest tour; ties are broken at random"),
        Operator(
            "enhanced",
            "a random tour shorter than the best length × (1 + `p`); `probe` looks for that tour "
            "by quadratic probing, as in the enhanced-sus paper",
            {
                "p": Parameter(0.03, number("from 0 to 1000", lambda value: 0 <= value <= 1000)),
                "probe": Parameter(False, FLAG),
            },
        ),
        Operator(
            "variance",
            "pairs a tour whose edge lengths have a low variance with a short tour; `pick` takes "
            "the best tour by each measure, or draws it by roulette",
            {"pick": PICK},
            frozenset({"entropies"}),
        ),
        Operator(
            "partial-variance",
            "like variance, but over only the shortest and the longest fraction `k` of the edges",
            {"pick": PICK, "k": EDGE_SHARE},
            PARTIAL_ENTROPIES,
        ),
        Operator(
            "partition",
            "pairs an even-numbered tour whose shortest edges have a low variance with an "
            "odd-numbered tour whose longest edges do; `k` is the fraction of edges",
            {"pick": PICK, "k": EDGE_SHARE},
            PARTIAL_ENTROPIES,
        ),
        Operator(
            "collaborative",
            "roulette, but tours with the same best ancestor share their joint chance by rank",
            needs=frozenset({"lineage"}),
        ),
        Operator(
            "best-random",
            "pairs a short tour with a random tour: a baseline for variance, "
            "partial-variance and partition",
            {"pick": Parameter("best", PICK.validator)},
        ),
        Operator("ring", "shuffles the tours and pairs each with the next", schemes=(EAX,)),
    ),
    "crossover": _by_name(
        _order_crossover(
            "one-point",
            "the start of one parent, then the other cities in the second parent's order",
        ),
        _order_crossover("ox", "order crossover"),
        _order_crossover("pmx", "partially mapped crossover", links_per_city=1, cost_per_city=2),
        _edge_crossover("erx", "edge recombination", cost_per_city=25),
        _edge_crossover("scx", "sequential constructive crossover", cost_per_city=10),
        _edge_crossover(
            "greedy",
            "follows the parents' shortest edge to an unvisited city, or else goes to the "
            "nearest unvisited city",
            cost_per_city=30,
        ),
        Operator(
            "eax",
            "edge assembly crossover: the best of up to `children` children replaces the first "
            "parent if it is shorter",
            {"children": Parameter(30, whole_number(1, 1000))},
            schemes=(EAX,),
        ),
    ),
    "mutation": _by_name(
        Operator("none", "no change"),
        _classic("swap", "exchange two cities"),
        _classic("inversion", "reverse a segment"),
        _classic("insertion", "move one city"),
        _classic("scramble", "shuffle a segment"),
    ),
    "survival": _by_name(
        _classic(
            "generational",
            "children replace all but the `elite` shortest tours",
            elite=Parameter(1, whole_number(0)),
        ),
        _classic("plus", "the shortest tours among parents and children survive"),
        _classic(
            "steady-state",
            "each generation adds two children and drops the two longest tours; then any tour "
            "may mutate",
        ),
        Operator("greedy", "keeps the shortest child", schemes=(EAX,)),
        Operator(
            "edge-entropy",
            "keeps the child with the best ratio of length gained to edge entropy lost",
            schemes=(EAX,),
        ),
    ),
    "local_search": _by_name(
        Operator("none", "no change"),
        Operator("2-opt", "reverse a segment; symmetric problems only"),
        Operator("or-opt", "2-opt, plus moving a segment of up to three cities"),
        Operator("3-opt", "or-opt, plus every sequential exchange of three edges"),
    ),
}

# The values of the option `split`, which is parsed like an operator.
SPLITS = _by_name(
    Operator("auto", "cells for a large problem with coordinates, unless a setting rules them out"),
    Operator("none", "one population of whole tours"),
    Operator(
        "cells",
        "divide the cities into cells and solve each with its own population, in rounds; "
        "the cells grow from round to round unless `size` is given",
        {"size": Parameter(None, whole_number(16, 30_000))},
    ),
)
