"""The kernel that prepares the population for a user's compiled function to read."""

from gpuga.cpu.common.objective import value_of
from gpuga.cpu.common.pool import lengths_of, row_of, tour_of
from gpuga.state.functions import PopulationView
from gpuga.state.population import ANCESTOR, ENTROPIES, LINEAGE, Pool, Weights, Work


def show_population(work: Work, weights: Weights, pool: Pool, view: PopulationView) -> None:
    """Copy each member into the view. Lengths are converted as `weights.scaling.to_user` does."""
    units, cities = view.units[3 * work.run :], weights.cities
    scale, big_m = units[0], int(units[1])
    tours = view.tours[work.run * pool.size * pool.stride * view.with_tours :]
    for slot in range(work.first, work.last):
        member, row = work.run * pool.size + slot, row_of(work, pool, slot)
        length, tour = lengths_of(work, pool)[slot], tour_of(work, pool, slot)
        if pool.has_objective:
            view.lengths[member] = value_of(pool, length)
        elif big_m:
            view.lengths[member] = length // big_m * units[2] + length % big_m / scale
        else:
            view.lengths[member] = length / scale
        for position in range(cities * view.with_tours):
            tours[slot * cities + position] = tour[position]
        for column in range(ENTROPIES * pool.has_entropies):
            entropy = pool.entropies[row * ENTROPIES + column]
            view.entropies[member * ENTROPIES + column] = entropy / (scale * scale)
        if pool.has_lineage:
            view.lineage[member] = pool.lineage[row * LINEAGE + ANCESTOR]
