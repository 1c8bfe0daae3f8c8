"""The sizes of the kernels' workspaces, per thread, warp or team, used by the schemes' plans."""

from gpuga.state.eax import ChildSpace, NeighbourSpace, SearchSpace, TraceSpace
from gpuga.state.plan import Workspace
from gpuga.state.population import TourSpace


def tour_space(cities: int, links_per_city: int = 0) -> Workspace:
    """`cities` has 8 spare entries, because `pack_eight` always writes eight."""
    lengths = {"cities": cities + 8, "marks": cities, "links": links_per_city * (cities + 1)}
    return Workspace(TourSpace, lengths)


def neighbour_space(cities: int) -> Workspace:
    return Workspace(NeighbourSpace, {"keys": cities, "nearest": 32, "chosen": 32})


def search_space(cities: int) -> Workspace:
    return Workspace(SearchSpace, dict.fromkeys(("tour", "positions", "queue", "queued"), cities))


def max_cycles(cities: int) -> int:
    """Return an upper bound on both AB-cycles and subtours.

    A cycle has at least two edges of A, and a subtour at least two cities.
    """
    return cities // 2


def trace_space(cities: int) -> Workspace:
    lengths = dict.fromkeys(("unused", "differing", "owners"), cities + 1)
    lengths |= dict.fromkeys(("marks", "marks_before"), (cities + 31) // 32)
    return Workspace(TraceSpace, lengths | dict.fromkeys(("path", "departures"), 2 * cities))


def child_space(cities: int) -> Workspace:
    by_cycle = ("sizes", "chosen", "best_chosen", "shared", "tabu_until")
    return Workspace(
        ChildSpace,
        {"mates": 2 * cities}
        | dict.fromkeys(("cut_bits", "cuts_before"), (cities + 31) // 32)
        | dict.fromkeys(("cuts", "bounds", "subtours", "cities", "inside"), cities)
        | dict.fromkeys(by_cycle, max_cycles(cities) + 1),
        stays_zeroed=True,
    )
