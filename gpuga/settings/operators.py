"""The table of operators. Help, validation, sweeps, the device check and the tests all read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gpuga.settings.checks import FLAG, Kind, number, one_of, whole_number

CLASSIC, EAX = "classic", "eax"
ROLES = ("selection", "crossover", "mutation", "survival", "local_search")


@dataclass(frozen=True)
class Parameter:
    default: Any
    kind: Kind


@dataclass(frozen=True)
class Operator:
    name: str
    description: str
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    needs: frozenset[str] = frozenset()  # of "entropies", "partial entropies" and "lineage"
    schemes: tuple[str, ...] = (CLASSIC, EAX)


@dataclass(frozen=True, kw_only=True)
class Crossover(Operator):
    """A classic crossover. Its two bodies are `breed_<name>` in `file`, under classic/."""

    file: str
    links_per_city: int = 0  # of scratch
    cost_per_city: int = 1  # its rough cost, against ox
    schemes: tuple[str, ...] = (CLASSIC,)


def _by_name(*operators: Operator) -> dict[str, Operator]:
    return {operator.name: operator for operator in operators}


def _classic(name: str, description: str, **parameters: Parameter) -> Operator:
    return Operator(name, description, parameters, schemes=(CLASSIC,))


_by_order = partial(Crossover, file="order_crossovers")
_by_edges = partial(Crossover, file="edge_crossovers", links_per_city=4)

PICK = Parameter("roulette", one_of("best", "roulette"))
EDGE_SHARE = Parameter(0.25, number("above 0 and below 0.5", lambda share: 0 < share < 0.5))
PARTIAL_ENTROPIES = frozenset({"entropies", "partial entropies"})

OPERATORS: dict[str, dict[str, Operator]] = {
    "selection": _by_name(
        Operator("random", "any tour, with equal chance"),
        Operator("roulette", "in proportion to 1 / length"),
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
        Operator("best", "the shortest tour, drawn among ties"),
        Operator(
            "enhanced",
            "any tour shorter than the best × (1 + `p`); `probe` finds it as the paper does",
            {
                "p": Parameter(0.03, number("from 0 to 1000", lambda value: 0 <= value <= 1000)),
                "probe": Parameter(False, FLAG),
            },
        ),
        Operator(
            "variance",
            "a low variance of edge lengths, with a short tour",
            {"pick": PICK},
            frozenset({"entropies"}),
        ),
        Operator(
            "partial-variance",
            "a low variance in the shortest and the longest share `k` of edges, with a short tour",
            {"pick": PICK, "k": EDGE_SHARE},
            PARTIAL_ENTROPIES,
        ),
        Operator(
            "partition",
            "even slots by the variance of their short edges, with odd slots by their long ones",
            {"pick": PICK, "k": EDGE_SHARE},
            PARTIAL_ENTROPIES,
        ),
        Operator(
            "collaborative",
            "roulette, shared out by rank among tours with the same best ancestor",
            needs=frozenset({"lineage"}),
        ),
        Operator(
            "best-random",
            "the shortest tour with a random one: the control for the entropy selections",
            {"pick": Parameter("best", PICK.kind)},
        ),
        Operator("ring", "each tour with the next in a shuffled ring", schemes=(EAX,)),
    ),
    "crossover": _by_name(
        _by_order("one-point", "one parent's head, then the missing cities in the other's order"),
        _by_order("ox", "order crossover"),
        _by_order("pmx", "partially mapped crossover", links_per_city=1, cost_per_city=2),
        _by_edges("erx", "edge recombination", cost_per_city=25),
        _by_edges("scx", "sequential constructive crossover", cost_per_city=10),
        _by_edges(
            "greedy",
            "the shortest parental edge to an unvisited city, else the nearest",
            cost_per_city=30,
        ),
        Operator(
            "eax",
            "edge assembly: the best of up to `children` children replaces the first parent",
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
        _classic("plus", "the shortest of parents and children together"),
        _classic(
            "steady-state", "two children a step replace the longest, then any tour may mutate"
        ),
        Operator("greedy", "the shortest child", schemes=(EAX,)),
        Operator(
            "edge-entropy", "the child that gains most for the diversity it costs", schemes=(EAX,)
        ),
    ),
    "local_search": _by_name(
        Operator("none", "no change"),
        Operator("2-opt", "reverse a segment; symmetric problems only"),
        Operator("or-opt", "2-opt, and move up to three cities"),
        Operator("3-opt", "or-opt, and every sequential exchange of three edges"),
    ),
}

SPLITS = _by_name(
    Operator("auto", "cells for a large problem with coordinates, unless a setting rules them out"),
    Operator("none", "one population of whole tours"),
    Operator(
        "cells",
        "rounds of cells, each with a population of its own; `size` grows unless it is given",
        {"size": Parameter(None, whole_number(16, 30_000))},
    ),
)
