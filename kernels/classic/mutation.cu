// The last step of steady-state survival. One warp per member.
#include "classic/mutation.cuh"
#include "common/pool.cuh"

WARP_KERNEL mutate_members(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                           TourSpace offsets) {
  const Weights weights = problems.mine();
  u16* const staged = claim(work, offsets).cities;
  for_warp_items(work, [&](int slot) {
    if (draw(work, MUTATING, slot, 0).word2 >= breeding.mutation_threshold) return;
    u16* tour = tour_of(pool, slot);
    warp_for(0, weights.cities, [&](int position) { staged[position] = tour[position]; });
    const i64 length = write_out(
        weights, staged, mutate(work, breeding.mutation, slot, staged, weights.cities), tour);
    if (this_lane() == 0) note_birth(work, pool, slot, slot, slot, length);
  });
}
