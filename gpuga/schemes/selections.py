"""Plans that fill `Pool.parents` for each built-in selection, used by schemes and the toolkit."""

from dataclasses import replace

import numpy as np

from gpuga.schemes.allocation import Allocator, State, sort
from gpuga.settings.choice import Choice
from gpuga.settings.operators import EDGE_SHARE
from gpuga.settings.settings import Settings
from gpuga.state.classic import (
    BOTH_HALVES,
    LENGTH,
    PARTIAL_VARIANCE,
    EdgeSpace,
    Partial,
    Selection,
)
from gpuga.state.plan import Launch, PerRun, Workspace, launch
from gpuga.state.population import LONG_VARIANCE, SHORT_VARIANCE, VARIANCE, Pool

# Tournaments larger than this are slow enough to be run in slices.
LARGE_TOURNAMENT = 32


def cost_per_draw(choice: Choice, population: int) -> int:
    """Estimate the cost units of choosing one parent.

    Only probing and tournaments can cost as much as breeding, so the others count as 0.
    """
    if choice.function:
        return 0
    if choice.parameters.get("probe"):
        return population // 256
    return 2 * int(choice.parameters["k"]) if choice.name == "tournament" else 0


def plan_entropies(weights: PerRun, pool: Pool, share: float | None) -> Launch:
    """Plan the entropies. Without a `share`, only the variance of all edges is computed."""
    partial = Partial(share or 0.0)
    space = Workspace(EdgeSpace, {"edges": pool.stride})
    return launch(
        "selection.entropies.measure_entropies",
        pool.size,
        weights,
        pool,
        partial,
        space,
        divisible=True,
    )


def plan_needed_entropies(settings: Settings, state: State, slots: int) -> list[Launch]:
    """Plan the entropies of the first slots, if any operator needs them."""
    if not state.pool.has_entropies:
        return []
    share, selection = None, settings.selection
    if "partial entropies" in settings.needs:
        sets_share = "partial entropies" in selection.operator.needs and not selection.function
        share = selection.parameters["k"] if sets_share else EDGE_SHARE.default
    return [replace(plan_entropies(state.weights, state.pool, share), items=range(slots))]


def plan_selection(choice: Choice, allocator: Allocator, pool: Pool) -> list[Launch]:
    """Plan a built-in selection, and allocate its working arrays."""
    plans = _Plans(allocator, pool)
    plan: list[Launch] = getattr(plans, choice.name.replace("-", "_"))(**choice.parameters)
    return plan


class _Plans:
    """One method per selection in OPERATORS, with the same name and parameters.

    `plain` fills all of `Pool.parents`; `first` and `second` fill one parent of each pair.
    """

    def __init__(self, allocator: Allocator, pool: Pool) -> None:
        self.allocator, self.pool = allocator, pool
        self.plain = Selection(
            measure=LENGTH,
            half=BOTH_HALVES,
            first_draw=0,
            draw_stride=1,
            tournament_size=1,
            tolerance=0.0,
            pressure=0.0,
            lowest=allocator.array(np.float64),
            lowest_slot=allocator.array(np.int64),
            qualifier_counts=allocator.array(np.int64),
            qualifiers=allocator.array(np.int32, pool.size),
            weights=allocator.array(np.int64, pool.size),
        )
        self.first = replace(self.plain, draw_stride=2)
        self.second = replace(self.first, first_draw=1)

    def random(self) -> list[Launch]:
        return self.tournament(k=1)

    def tournament(self, k: int) -> list[Launch]:
        drawing = self._draw(
            "selection.draws.hold_tournaments", replace(self.plain, tournament_size=k)
        )
        return [replace(drawing, divisible=k > LARGE_TOURNAMENT)]

    def roulette(self) -> list[Launch]:
        return self._pick("roulette", self.plain)

    def sus(self) -> list[Launch]:
        """The pointers yield parents in slot order, so they are shuffled before pairing."""
        order = self.allocator.new_sorting(self.pool.draws, values=self.pool.parents)
        return [
            *self._inverse_wheel(self.plain),
            self._draw("selection.wheel.sample_universal", self.plain),
            launch("common.sorting.key_at_random", self.pool.draws, order),
            sort(order, self.pool.draws),
        ]

    def rank(self, pressure: float) -> list[Launch]:
        pool, order = self.pool, self.allocator.new_sorting(self.pool.size)
        selection = replace(self.plain, pressure=pressure)
        return [
            launch("common.sorting.key_by_length", pool.size, pool, order),
            sort(order, pool.size),
            launch("selection.ranking.assign_rank_weights", pool.size, pool, order, selection),
            self._over_members("selection.wheel.accumulate", selection),
            self._draw("selection.wheel.spin", selection),
        ]

    def best(self) -> list[Launch]:
        return self.enhanced(p=0.0, probe=False)

    def enhanced(self, p: float, probe: bool) -> list[Launch]:
        selection = replace(self.plain, tolerance=p)
        if probe:
            return [
                replace(
                    self._draw("selection.enhanced.probe_for_qualifiers", selection), divisible=True
                )
            ]
        return [
            self._over_members("selection.enhanced.find_qualifiers", selection),
            self._draw("selection.enhanced.draw_qualifiers", selection),
        ]

    def variance(self, pick: str) -> list[Launch]:
        return self._pick(pick, replace(self.first, measure=VARIANCE), self.second)

    def partial_variance(self, pick: str, k: float) -> list[Launch]:
        return self._pick(pick, replace(self.first, measure=PARTIAL_VARIANCE), self.second)

    def partition(self, pick: str, k: float) -> list[Launch]:
        return self._pick(
            pick,
            replace(self.first, measure=SHORT_VARIANCE, half=0),
            replace(self.second, measure=LONG_VARIANCE, half=1),
        )

    def best_random(self, pick: str) -> list[Launch]:
        return [
            *self._pick(pick, self.first),
            self._draw("selection.draws.hold_tournaments", self.second),
        ]

    def collaborative(self) -> list[Launch]:
        """Sort by LineOpt and then length, total each cluster's weight, and divide it by rank."""
        pool, order = self.pool, self.allocator.new_sorting(self.pool.size)
        masses = replace(self.plain, weights=self.allocator.array(np.int64, pool.size))
        return [
            launch("common.sorting.key_by_length", pool.size, pool, order),
            sort(order, pool.size),
            launch("selection.ranking.key_by_ancestor", pool.size, pool, order),
            sort(order, pool.size),
            launch("selection.ranking.assign_sorted_weights", pool.size, pool, order, masses),
            self._over_members("selection.wheel.accumulate", masses),
            launch(
                "selection.ranking.share_within_clusters",
                pool.size,
                pool,
                order,
                masses,
                self.plain,
            ),
            self._over_members("selection.wheel.accumulate", self.plain),
            self._draw("selection.wheel.spin", self.plain),
        ]

    def ring(self) -> list[Launch]:
        """Shuffle the slots into a cycle. `key_by_length` only serves to set the values."""
        pool, order = self.pool, self.allocator.new_sorting(self.pool.size)
        return [
            launch("common.sorting.key_by_length", pool.size, pool, order),
            launch("common.sorting.key_at_random", pool.size, order),
            sort(order, pool.size),
            launch("selection.draws.pair_in_ring", pool.size, pool, order),
        ]

    def _pick(self, pick: str, *sides: Selection) -> list[Launch]:
        """Fill each side's parents by roulette, or else with the member of lowest measure."""
        plan = []
        for side in sides:
            if pick == "roulette":
                plan += [*self._inverse_wheel(side), self._draw("selection.wheel.spin", side)]
            else:
                plan.append(self._over_members("selection.draws.find_lowest", side))
                plan.append(self._draw("selection.draws.select_lowest", side))
        return plan

    def _inverse_wheel(self, selection: Selection) -> list[Launch]:
        """Plan the prefix sums of weights proportional to 1 / measure."""
        kernels = (
            "selection.draws.find_lowest",
            "selection.wheel.assign_inverse_weights",
            "selection.wheel.accumulate",
        )
        return [self._over_members(kernel, selection) for kernel in kernels]

    def _over_members(self, kernel: str, selection: Selection) -> Launch:
        return launch(kernel, self.pool.size, self.pool, selection)

    def _draw(self, kernel: str, selection: Selection) -> Launch:
        draws = len(range(selection.first_draw, self.pool.draws, selection.draw_stride))
        return launch(kernel, draws, self.pool, selection)
