// Proportional selection. One thread per member or per draw.
#include "common/random.cuh"
#include "runtime/tiles.cuh"
#include "selection/measures.cuh"

INLINE int slot_under(const Pool& pool, const Selection& selection, double fraction) {
  const i64* totals = weights_of(pool, selection);
  const i64 total = totals[pool.size - 1],
            pointer = min((i64)(fraction * (double)total), total - 1);
  return bisect(0, pool.size, [&](int slot) { return totals[slot] > pointer; });
}

THREAD_KERNEL weigh_inversely(PerThread work, Pool pool, Selection selection) {
  const int slot = thread_item(work);
  if (idle(work, slot)) return;
  const double measure = measure_of(pool, selection, slot);
  weights_of(pool, selection)[slot] = inverse_weight(selection.lowest[this_run()], measure);
}

THREAD_KERNEL sum_weights(PerThread work, Pool pool, Selection selection) {
  const int slot = thread_item(work);
  if (!stopped(work))
    publish_tile_sum(work, slot < work.last ? weights_of(pool, selection)[slot] : 0);
}

THREAD_KERNEL accumulate(PerThread work, Pool pool, Selection selection) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  const i64 total = running_sum(work, slot < work.last ? weights_of(pool, selection)[slot] : 0);
  if (slot < work.last) weights_of(pool, selection)[slot] = total;
}

THREAD_KERNEL spin(PerThread work, Pool pool, Selection selection) {
  const int item = thread_item(work), place = place_of(selection, item);
  if (idle(work, item)) return;
  const Words words = draw(work, SELECTING, place, 0);
  const double fraction =
      (double)((i64)words.word0 << 21 | words.word1 >> 11) / (double)(1ll << 53);
  parents_of(pool)[place] = slot_under(pool, selection, fraction);
}

THREAD_KERNEL sample_evenly(PerThread work, Pool pool, Selection selection) {
  const int place = thread_item(work);
  if (idle(work, place)) return;
  const double offset = (draw(work, SELECTING, 0, 0).word0 + 0.5) / (double)UNIT;
  parents_of(pool)[place] = slot_under(pool, selection, (place + offset) / (double)pool.draws);
}
