// The kernel that computes tour entropies (Nakechbandi et al.), which are variances of edge
// weights. One warp per tour. CPU version: gpuga/cpu/selection/entropies.py.
#include "common/pool.cuh"
#include "common/weights.cuh"
#include "state/classic.cuh"

// Return the `rank`-th smallest weight (from 1), which must lie in [low, high].
INLINE i64 nth_smallest(const i32* edges, int count, int rank, i64 low, i64 high) {
  while (low < high) {
    const i32 middle = (low + high) >> 1;
    int reached = 0;
    for (int index = this_lane(); index < count; index += WARP) reached += edges[index] <= middle;
    if (warp_sum(reached) >= rank) high = middle;
    else low = middle + 1ll;
  }
  return low;
}

// Return the variance of `taken` weights: those strictly between `low` and `high`, padded with
// copies of `limit`.
INLINE double variance_within(const i32* edges, int count, i64 taken, i64 low, i64 high,
                              i64 limit) {
  // Each edge is counted in the low 16 bits, so that one reduction gives both sums.
  const i64 packed = warp_sum_over(0, count, [&](int index) {
    return edges[index] > low && edges[index] < high ? edges[index] * 65536ll + 1 : 0;
  });
  const i64 filling = taken - (packed & 0xffff), total = (packed >> 16) + filling * limit;
  const i64 centre = total / taken - (total % taken < 0);
  i64 upper = 0, lower = 0;
  for (int index = this_lane(); index < count; index += WARP) {
    const i64 deviation = edges[index] > low && edges[index] < high ? edges[index] - centre : 0;
    upper += deviation * deviation >> 31;
    lower += deviation * deviation & 0x7fffffff;
  }
  const i64 square = (limit - centre) * (limit - centre);
  upper = warp_sum(upper) + filling * (square >> 31);
  lower = warp_sum(lower) + filling * (square & 0x7fffffff);
  const double remainder = (double)(total - centre * taken), size = (double)taken;
  return ((double)upper * 2147483648.0 + (double)lower - remainder * remainder / size) / size;
}

// Compute the entropies of each tour whose stored values are stale.
MEDIUM_WARP_KERNEL measure_entropies(PerWarp work, PerRun<Weights> problems, Pool pool,
                                     Partial partial, EdgeSpace offsets) {
  const Weights weights = problems.for_this_run();
  i32* const edges = warp_workspace(work, offsets).edges;
  const int cities = weights.cities;
  const int taken = partial.share > 0 ? max(1, (int)(partial.share * cities + 1e-9)) : 0;
  for_warp_items(work, [&](int slot) {
    double* entropies = pool.entropies + row_of(pool, slot) * ENTROPIES;
    if (entropies[VARIANCE] != STALE) return;
    const u16* tour = tour_of(pool, slot);
    warp_for(0, cities,
             [&](int position) { edges[position] = edge_after(weights, tour, position); });
    const i64 low = warp_min_over(0, cities, [&](int index) { return edges[index]; });
    const i64 high = -warp_min_over(0, cities, [&](int index) { return -(i64)edges[index]; });
    const auto store = [&](int which, double variance) {
      if (this_lane() == 0) entropies[which] = variance;
    };
    store(VARIANCE, variance_within(edges, cities, cities, low - 1, high + 1, low));
    if (!taken) return;
    i64 limit = nth_smallest(edges, cities, taken, low, high);
    store(SHORT_VARIANCE, variance_within(edges, cities, taken, low - 1, limit, limit));
    limit = nth_smallest(edges, cities, cities - taken + 1, limit, high);
    store(LONG_VARIANCE, variance_within(edges, cities, taken, limit, high + 1, limit));
  });
}
