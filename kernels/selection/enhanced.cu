// Enhanced selection (Bin Jubeir et al., 2017): parents come from the tours near the best.
#include "common/pool.cuh"
#include "common/random.cuh"
#include "runtime/tiles.cuh"
#include "state/classic.cuh"

// The best length is the parallel minimum that closed the generation before.
INLINE i64 qualifying_limit(const Pool& pool, const Selection& selection) {
  const i64 best = pool.shortest[this_run()];
  i64 margin = max(1ll, (i64)((double)best * selection.tolerance) - 1);
  while (best > 0 && (double)margin / (double)best < selection.tolerance) ++margin;
  return best + margin;
}

INLINE bool qualifies(const Work& work, const Pool& pool, const Selection& selection) {
  const int slot = thread_item(work);
  return slot < work.last && lengths_of(pool)[slot] < qualifying_limit(pool, selection);
}

// One thread per member, here and in find_qualifiers: the two launches of a scan.
THREAD_KERNEL count_qualifiers(PerThread work, Pool pool, Selection selection) {
  if (!stopped(work)) publish_tile_sum(work, qualifies(work, pool, selection));
}

THREAD_KERNEL find_qualifiers(PerThread work, Pool pool, Selection selection) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  const bool qualified = qualifies(work, pool, selection);
  const int count = running_sum(work, qualified);
  if (qualified) selection.qualifiers[member_index(pool, count - 1)] = slot;
  if (slot == work.last - 1) selection.qualifier_counts[this_run()] = count;
}

// One thread per draw.
THREAD_KERNEL draw_qualifiers(PerThread work, Pool pool, Selection selection) {
  const int place = thread_item(work);
  if (idle(work, place)) return;
  const int chosen =
      below(draw(work, SELECTING, place, 0).word0, selection.qualifier_counts[this_run()]);
  parents_of(pool)[place] = selection.qualifiers[member_index(pool, chosen)];
}

// One warp per draw. Algorithm 2's pointer has moved a triangular number of slots by each step,
// so the lanes can try 32 steps at once.
WARP_KERNEL probe_for_qualifiers(PerWarp work, Pool pool, Selection selection) {
  const i64 limit = qualifying_limit(pool, selection);
  for_warp_items(work, [&](int place) {
    const int start = below(draw(work, SELECTING, place, 0).word0, pool.size);
    const auto pointer = [&](i64 step) { return (start + step * (step + 1) / 2) % pool.size; };
    const int step =
        warp_find(0, pool.size, [&](int step) { return lengths_of(pool)[pointer(step)] < limit; });
    if (this_lane() == 0)
      parents_of(pool)[place] = step < pool.size ? pointer(step) : pool.shortest_slot[this_run()];
  });
}
