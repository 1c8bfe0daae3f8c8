// The kernel that restores fixed edges after a classic operator. One warp per tour, and one lane
// per chain of fixed edges. CPU version: gpuga/cpu/classic/repair.py.
#include "common/chains.cuh"
#include "common/objective.cuh"

// Return how many fixed edges the tour contains.
INLINE int count_fixed(const Weights& weights, const u16* tour) {
  return warp_sum_over(0, weights.cities, [&](int position) {
    const u16* partners = weights.partners + 2 * tour[position];
    const int following = tour[wrap(position + 1, weights.cities)];
    return partners[0] == following || (weights.symmetric && partners[1] == following);
  });
}

// Call visit(index, city) along the chain that starts at `city`, and return its last city.
template <class Visit>
INLINE int walk_chain(const Weights& weights, int city, Visit visit) {
  for (int index = 0, previous = city;; ++index) {
    visit(index, city);
    const int following = next_in_chain(weights, previous, city);
    if (following == city) return city;
    previous = city;
    city = following;
  }
}

// Rebuild each tour that lacks a fixed edge. Each chain of fixed edges is inserted whole where the
// tour first visits an end by which it may be entered.
WARP_KERNEL repair_tours(PerWarp work, PerRun<Weights> problems, Pool pool, TourSpace offsets) {
  const Weights weights = problems.for_this_run();
  const TourSpace space = warp_workspace(work, offsets);
  const int cities = weights.cities;
  u16* const positions = space.links;
  for_warp_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    if (!weights.fixed || count_fixed(weights, tour) == weights.fixed) return;
    warp_for(0, cities, [&](int position) { positions[tour[position]] = position; });
    for (int start = 0, written = 0; start < cities; start += WARP) {
      const int position = start + this_lane();
      int size = 0;
      if (position < cities && can_enter(weights, tour[position])) {
        const int end = walk_chain(weights, tour[position], [&](int, int) { ++size; });
        if (weights.symmetric && positions[end] < position) size = 0;
      }
      const int through = written + warp_inclusive_scan(size);
      u16* const target = space.cities + through - size;
      if (size)
        walk_chain(weights, tour[position], [&](int index, int city) { target[index] = city; });
      written = from_lane(through, WARP - 1);
    }
    __syncwarp();
    warp_for(0, cities, [&](int position) { tour[position] = space.cities[position]; });
    const i64 length = tour_length(weights, space.cities);
    if (this_lane() == 0) lengths_of(pool)[slot] = changed_length(pool, length);
  });
}
