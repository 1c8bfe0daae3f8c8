// Enhanced selection (Bin Jubeir et al., 2017): parents are drawn from the qualifiers, the members
// shorter than best * (1 + p). CPU version: gpuga/cpu/selection/enhanced.py.
#include "common/objective.cuh"
#include "common/random.cuh"
#include "runtime/tiles.cuh"
#include "state/classic.cuh"

// Return the smallest length that does not qualify. The best tour always qualifies.
INLINE i64 qualifying_limit(const Pool& pool, const Selection& selection) {
  const i64 best = pool.shortest[this_run()];
  if (pool.has_objective) {
    const double value = value_of(pool, best), limit = value + fabs(value) * selection.tolerance;
    return limit > value ? key_of(limit) : best + 1;
  }
  i64 margin = max(1ll, (i64)((double)best * selection.tolerance) - 1);
  while (best > 0 && (double)margin / (double)best < selection.tolerance) ++margin;
  return best + margin;
}

INLINE bool qualifies(const Work& work, const Pool& pool, const Selection& selection) {
  const int slot = thread_item(work);
  return slot < work.last && lengths_of(pool)[slot] < qualifying_limit(pool, selection);
}

// Count each tile's qualifiers: the first launch of the scan in find_qualifiers. One thread per
// member.
THREAD_KERNEL count_qualifiers(PerThread work, Pool pool, Selection selection) {
  if (!stopped(work)) publish_tile_sum(work, qualifies(work, pool, selection));
}

// List the qualifying slots in order, and store their number. One thread per member.
THREAD_KERNEL find_qualifiers(PerThread work, Pool pool, Selection selection) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  const bool qualified = qualifies(work, pool, selection);
  const int count = run_inclusive_scan(work, qualified);
  if (qualified) selection.qualifiers[member_index(pool, count - 1)] = slot;
  if (slot == work.last - 1) selection.qualifier_counts[this_run()] = count;
}

// Draw each parent uniformly from the qualifiers. One thread per parent.
THREAD_KERNEL draw_qualifiers(PerThread work, Pool pool, Selection selection) {
  const int parent_index = thread_item(work);
  if (is_inactive(work, parent_index)) return;
  const int chosen = uniform_int(draw(work, SELECTING, parent_index, 0).word0,
                                 selection.qualifier_counts[this_run()]);
  parents_of(pool)[parent_index] = selection.qualifiers[member_index(pool, chosen)];
}

// Choose each parent by the paper's Algorithm 2: probe from a random slot with growing steps. If no
// probe finds a qualifier, choose the best tour. One warp per parent. The offset after each step is
// a triangular number, so the lanes try 32 steps at once.
WARP_KERNEL probe_for_qualifiers(PerWarp work, Pool pool, Selection selection) {
  const i64 limit = qualifying_limit(pool, selection);
  for_warp_items(work, [&](int parent_index) {
    const int start = uniform_int(draw(work, SELECTING, parent_index, 0).word0, pool.size);
    const auto pointer = [&](i64 step) { return (start + step * (step + 1) / 2) % pool.size; };
    const int step =
        warp_find(0, pool.size, [&](int step) { return lengths_of(pool)[pointer(step)] < limit; });
    if (this_lane() == 0)
      parents_of(pool)[parent_index] =
          step < pool.size ? pointer(step) : pool.shortest_slot[this_run()];
  });
}
