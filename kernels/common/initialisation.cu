// The first population. One warp per tour.
#include "common/pool.cuh"
#include "common/random.cuh"
#include "common/weights.cuh"
#include "state/classic.cuh"

WARP_KERNEL shuffle_tours(PerWarp work, PerRun<Weights> problems, Pool pool, TourSpace offsets) {
  const Weights weights = problems.mine();
  const TourSpace space = claim(work, offsets);
  for_warp_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    warp_for(0, weights.cities, [&](int city) { space.cities[city] = city; });
    shuffle(work, WARM_START, slot, space.cities, weights.cities);
    warp_for(0, weights.cities, [&](int position) { tour[position] = space.cities[position]; });
  });
}

WARP_KERNEL insert_initial_tour(PerWarp work, Pool pool, WarmStart warm_start) {
  for_warp_items(work, [&](int slot) {
    if (slot >= warm_start.given[this_run()]) return;
    u16* tour = tour_of(pool, slot);
    const u16* given = warm_start.tours + this_run() * pool.stride;
    warp_for(0, pool.stride, [&](int position) { tour[position] = given[position]; });
  });
}

INLINE u64 foreign_city(const ExternalTours& foreign, i64 index) {
  if (foreign.width == 1) return foreign.data[index];
  if (foreign.width == 2) return reinterpret_cast<const u16*>(foreign.data)[index];
  if (foreign.width == 4) return reinterpret_cast<const u32*>(foreign.data)[index];
  return reinterpret_cast<const u64*>(foreign.data)[index];
}

WARP_KERNEL import_tours(PerWarp work, Pool pool, ExternalTours foreign, EdgeSpace offsets) {
  i32* const seen = claim(work, offsets).edges;
  for_warp_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    warp_for(0, pool.stride, [&](int city) { seen[city] = 0; });
    const i64 faults = warp_sum_over(0, pool.stride, [&](int position) {
      const u64 city = foreign_city(foreign, slot * pool.stride + position);
      const bool known = city < (u64)pool.stride;
      tour[position] = known ? city : 0;
      return !known || atomicAdd(seen + city, 1) > 0;
    });
    if (this_lane() == 0) foreign.faulty[slot] = faults > 0;
  });
}

WARP_KERNEL measure_tours(PerWarp work, PerRun<Weights> problems, Pool pool) {
  const Weights weights = problems.mine();
  for_warp_items(work, [&](int slot) {
    const i64 length = tour_length(weights, tour_of(pool, slot));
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
