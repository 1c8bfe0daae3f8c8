// Kernels that count a population's distinct edges. CPU version: gpuga/cpu/common/diversity.py.
#include "common/pool.cuh"
#include "runtime/warp.cuh"

// Add each tour's edges to the bit set, and count those that were not in it. One warp per tour. The
// lane that sets an edge's bit first counts the edge.
WARP_KERNEL count_distinct_edges(PerWarp work, PerRun<Weights> problems, Pool pool, EdgeSet edges,
                                 Record record) {
  const Weights weights = problems.for_this_run();
  u32* bits = edges.bits + this_run() * edges.words;
  for_warp_items(work, [&](int slot) {
    const u16* tour = tour_of(pool, slot);
    const i64 distinct = warp_sum_over(0, weights.cities, [&](int position) {
      int origin = tour[position], destination = tour[wrap(position + 1, weights.cities)];
      if (weights.symmetric && origin > destination) swap_values(origin, destination);
      const i64 edge = origin * weights.cities + destination;
      const u32 bit = 1u << (edge & 31);
      return !(atomicOr(bits + (edge >> 5), bit) & bit);
    });
    if (this_lane() == 0)
      atomicAdd(reinterpret_cast<u64*>(record.distinct_edges + this_run()), (u64)distinct);
  });
}

// Empty the bit set for the next generation. One thread per word.
THREAD_KERNEL clear_edges(PerThread work, EdgeSet edges) {
  const int word = thread_item(work);
  if (!is_inactive(work, word)) edges.bits[this_run() * edges.words + word] = 0;
}
