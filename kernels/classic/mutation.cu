// The kernel that mutates tours in place. One warp per tour. CPU version:
// gpuga/cpu/classic/mutation.py.
#include "classic/mutation.cuh"
#include "common/objective.cuh"

// Mutate each tour in place with the mutation probability, and measure those chosen. A mutated
// member counts as an evaluation.
WARP_KERNEL mutate_members(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                           Record record, TourSpace offsets) {
  const Weights weights = problems.for_this_run();
  u16* const staged = warp_workspace(work, offsets).cities;
  for_warp_items(work, [&](int slot) {
    if (draw(work, MUTATING, slot, 0).word2 >= breeding.mutation_threshold) return;
    u16* tour = tour_of(pool, slot);
    warp_for(0, weights.cities, [&](int position) { staged[position] = tour[position]; });
    const i64 length = write_mutated(
        weights, staged, mutate(work, breeding.mutation, slot, staged, weights.cities), tour);
    if (this_lane() > 0) return;
    record_child(work, pool, slot, slot, slot, changed_length(pool, length));
    if (slot < pool.size) atomicAdd(reinterpret_cast<u64*>(record.evaluations) + this_run(), 1ull);
  });
}
