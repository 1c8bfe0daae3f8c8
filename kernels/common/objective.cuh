// How kernels handle a user's objective, whose values are stored as order keys. CPU version:
// gpuga/cpu/common/objective.py.
#pragma once
#include "common/pool.cuh"

INLINE i64 key_of(double value) {
  const i64 magnitude = __double_as_longlong(value) & UNEVALUATED;  // all bits but the sign
  return value < 0 ? -magnitude : magnitude;
}

INLINE double from_key(i64 key) {
  return key < 0 ? -__longlong_as_double(-key) : __longlong_as_double(key);
}

// Return an entry of `Pool.lengths` as a number: the objective's value, or else the length.
INLINE double value_of(const Pool& pool, i64 length) {
  return pool.has_objective ? from_key(length) : (double)length;
}

// Return the entry of `Pool.lengths` for a changed tour: its length, or UNEVALUATED.
INLINE i64 changed_length(const Pool& pool, i64 length) {
  return pool.has_objective ? UNEVALUATED : length;
}
