// Kernels that create or import tours and measure them. One warp per tour. CPU version:
// gpuga/cpu/common/initialisation.py.
#include "common/objective.cuh"
#include "common/random.cuh"
#include "common/weights.cuh"
#include "state/classic.cuh"

// Fill each slot with a uniformly random tour.
WARP_KERNEL shuffle_tours(PerWarp work, PerRun<Weights> problems, Pool pool, TourSpace offsets) {
  const Weights weights = problems.for_this_run();
  const TourSpace space = warp_workspace(work, offsets);
  for_warp_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    warp_for(0, weights.cities, [&](int city) { space.cities[city] = city; });
    shuffle(work, INITIALISING, slot, space.cities, weights.cities);
    warp_for(0, weights.cities, [&](int position) { tour[position] = space.cities[position]; });
  });
}

// Copy the run's warm-start tours into its first slots.
WARP_KERNEL insert_initial_tour(PerWarp work, Pool pool, WarmStart warm_start) {
  for_warp_items(work, [&](int slot) {
    if (slot >= warm_start.given[this_run()]) return;
    u16* tour = tour_of(pool, slot);
    const u16* given = warm_start.tours + (this_run() * warm_start.capacity + slot) * pool.stride;
    warp_for(0, pool.stride, [&](int position) { tour[position] = given[position]; });
  });
}

// Read one entry of a user's array as an unsigned integer.
INLINE u64 external_city(const ExternalTours& external, i64 index) {
  if (external.width == 1) return external.data[index];
  if (external.width == 2) return reinterpret_cast<const u16*>(external.data)[index];
  if (external.width == 4) return reinterpret_cast<const u32*>(external.data)[index];
  return reinterpret_cast<const u64*>(external.data)[index];
}

// Copy a user's tours into the pool, and flag those that are not permutations.
WARP_KERNEL import_tours(PerWarp work, Pool pool, ExternalTours external, EdgeSpace offsets) {
  i32* const seen = warp_workspace(work, offsets).edges;
  for_warp_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    warp_for(0, pool.stride, [&](int city) { seen[city] = 0; });
    const i64 faults = warp_sum_over(0, pool.stride, [&](int position) {
      const u64 city = external_city(external, slot * pool.stride + position);
      const bool known = city < (u64)pool.stride;
      tour[position] = known ? city : 0;
      return !known || atomicAdd(seen + city, 1) > 0;
    });
    if (this_lane() == 0) external.invalid[slot] = faults > 0;
  });
}

// Compute each tour's length, mark its entropies stale, and make it its own LineOpt.
WARP_KERNEL measure_tours(PerWarp work, PerRun<Weights> problems, Pool pool) {
  const Weights weights = problems.for_this_run();
  for_warp_items(work, [&](int slot) {
    const i64 length = changed_length(pool, tour_length(weights, tour_of(pool, slot)));
    if (this_lane() > 0) return;
    lengths_of(pool)[slot] = length;
    if (pool.has_entropies) pool.entropies[row_of(pool, slot) * ENTROPIES] = STALE;
    if (pool.has_lineage) {
      i64* line = pool.lineage + row_of(pool, slot) * LINEAGE;
      line[IDENTITY] = line[ANCESTOR] = generation_of(work) * pool.capacity + slot;
      line[ANCESTOR_LENGTH] = length;
    }
  });
}
