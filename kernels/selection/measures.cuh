// What the selections share: where a draw goes, and how good a tour is.
#pragma once
#include "common/pool.cuh"
#include "state/classic.cuh"

INLINE int place_of(const Selection& selection, int item) {
  return selection.first_draw + item * selection.draw_stride;
}

INLINE i64* weights_of(const Pool& pool, const Selection& selection) {
  return selection.weights + this_run() * pool.size;
}

INLINE double measure_of(const Pool& pool, const Selection& selection, int slot) {
  if (selection.half != BOTH_HALVES && (slot & 1) != selection.half)
    return __longlong_as_double(0x7ff0000000000000ll);  // infinity
  if (selection.measure == LENGTH) return (double)lengths_of(pool)[slot];
  const double* entropies = pool.entropies + row_of(pool, slot) * ENTROPIES;
  if (selection.measure == PARTIAL_VARIANCE)
    return (entropies[SHORT_VARIANCE] + entropies[LONG_VARIANCE]) * 0.5;
  return entropies[selection.measure];
}

INLINE i64 inverse_weight(double lowest, double measure) {
  return measure == lowest ? UNIT : (i64)(lowest / measure * (double)UNIT);
}
