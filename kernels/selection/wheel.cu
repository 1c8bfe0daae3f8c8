// Roulette-wheel selection and stochastic universal sampling. One thread per member or per parent.
// CPU version: gpuga/cpu/selection/wheel.py.
#include "common/random.cuh"
#include "runtime/tiles.cuh"
#include "selection/measures.cuh"

// Return the slot whose interval of the prefix sums contains `fraction` of the total.
INLINE int slot_at_pointer(const Pool& pool, const Selection& selection, double fraction) {
  const i64* totals = weights_of(pool, selection);
  const i64 total = totals[pool.size - 1],
            pointer = min((i64)(fraction * (double)total), total - 1);
  return bisect(0, pool.size, [&](int slot) { return totals[slot] > pointer; });
}

// Give each member a selection weight proportional to 1 / measure.
THREAD_KERNEL assign_inverse_weights(PerThread work, Pool pool, Selection selection) {
  const int slot = thread_item(work);
  if (is_inactive(work, slot)) return;
  const double measure = measure_of(pool, selection, slot);
  weights_of(pool, selection)[slot] = inverse_weight(selection.lowest[this_run()], measure);
}

// Sum each tile's weights: the first launch of the scan in accumulate.
THREAD_KERNEL sum_weights(PerThread work, Pool pool, Selection selection) {
  const int slot = thread_item(work);
  if (!stopped(work))
    publish_tile_sum(work, slot < work.last ? weights_of(pool, selection)[slot] : 0);
}

// Replace the selection weights by their inclusive prefix sums.
THREAD_KERNEL accumulate(PerThread work, Pool pool, Selection selection) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  const i64 total =
      run_inclusive_scan(work, slot < work.last ? weights_of(pool, selection)[slot] : 0);
  if (slot < work.last) weights_of(pool, selection)[slot] = total;
}

// Draw each parent independently, with probability proportional to its weight.
THREAD_KERNEL spin(PerThread work, Pool pool, Selection selection) {
  const int item = thread_item(work), parent_index = draw_index(selection, item);
  if (is_inactive(work, item)) return;
  const Words words = draw(work, SELECTING, parent_index, 0);
  const double fraction =
      (double)((i64)words.word0 << 21 | words.word1 >> 11) / (double)(1ll << 53);
  parents_of(pool)[parent_index] = slot_at_pointer(pool, selection, fraction);
}

// Stochastic universal sampling (Baker, 1987): one spin with evenly spaced pointers.
THREAD_KERNEL sample_universal(PerThread work, Pool pool, Selection selection) {
  const int parent_index = thread_item(work);
  if (is_inactive(work, parent_index)) return;
  const double offset = (draw(work, SELECTING, 0, 0).word0 + 0.5) / (double)UNIT;
  parents_of(pool)[parent_index] =
      slot_at_pointer(pool, selection, (parent_index + offset) / (double)pool.draws);
}
