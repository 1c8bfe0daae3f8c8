// Helpers of the selection kernels. CPU version: gpuga/cpu/selection/measures.py.
#pragma once
#include "common/objective.cuh"
#include "state/classic.cuh"

// Return the index in `Pool.parents` that an item of a selection kernel fills.
INLINE int draw_index(const Selection& selection, int item) {
  return selection.first_draw + item * selection.draw_stride;
}

INLINE i64* weights_of(const Pool& pool, const Selection& selection) {
  return selection.weights + this_run() * pool.size;
}

// Return the value by which a member is selected; lower is better. It is infinite for a member
// outside the selection's half.
INLINE double measure_of(const Pool& pool, const Selection& selection, int slot) {
  if (selection.half != BOTH_HALVES && (slot & 1) != selection.half)
    return __longlong_as_double(0x7ff0000000000000ll);  // infinity
  if (selection.measure == LENGTH) return value_of(pool, lengths_of(pool)[slot]);
  const double* entropies = pool.entropies + row_of(pool, slot) * ENTROPIES;
  if (selection.measure == PARTIAL_VARIANCE)
    return (entropies[SHORT_VARIANCE] + entropies[LONG_VARIANCE]) * 0.5;
  return entropies[selection.measure];
}

// Return a selection weight proportional to 1 / measure, with UNIT for the lowest. If the lowest
// measure is 0, all other members get weight 0. If it is negative, all measures are first shifted
// so that the lowest becomes its absolute value.
INLINE i64 inverse_weight(double lowest, double measure) {
  if (lowest < 0 && measure != lowest)
    return (i64)(-lowest / (measure - lowest - lowest) * (double)UNIT);
  return measure == lowest ? UNIT : (i64)(lowest / measure * (double)UNIT);
}
