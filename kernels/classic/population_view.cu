// The kernel that prepares the population for a user's compiled function to read. One warp per
// member. CPU version: gpuga/cpu/classic/population_view.py.
#include "common/objective.cuh"
#include "runtime/warp.cuh"
#include "state/functions.cuh"

// Convert a length to the user's units, given `Scaling.units`.
INLINE double to_user(i64 length, const double* units) {
  const i64 big_m = (i64)units[1];
  if (!big_m) return (double)length / units[0];
  return (double)(length / big_m) * units[2] + (double)(length % big_m) / units[0];
}

// Copy each member into the view.
WARP_KERNEL show_population(PerWarp work, PerRun<Weights> problems, Pool pool,
                            PopulationView view) {
  const int cities = problems.for_this_run().cities;
  const double* units = view.units + 3 * this_run();
  for_warp_items(work, [&](int slot) {
    if (view.with_tours) {
      const u16* tour = tour_of(pool, slot);
      i32* shown = view.tours + this_run() * pool.size * pool.stride + (i64)slot * cities;
      warp_for(0, cities, [&](int position) { shown[position] = tour[position]; });
    }
    const i64 member = member_index(pool, slot), row = row_of(pool, slot);
    if (pool.has_entropies && this_lane() < ENTROPIES)
      view.entropies[member * ENTROPIES + this_lane()] =
          pool.entropies[row * ENTROPIES + this_lane()] / (units[0] * units[0]);
    if (this_lane() > 0) return;
    const i64 length = lengths_of(pool)[slot];
    view.lengths[member] = pool.has_objective ? from_key(length) : to_user(length, units);
    if (pool.has_lineage) view.lineage[member] = pool.lineage[row * LINEAGE + ANCESTOR];
  });
}
