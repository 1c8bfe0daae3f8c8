// Fixed edges. Every tour has them all from the start, and no step may take one out.
#pragma once
#include "common/weights.cuh"

constexpr i64 FIXED_LOSS = 1ll << 36;

INLINE bool is_fixed(const Weights& weights, int one, int other) {
  if (!(int)weights.fixed) return false;
  const u32 both = __ldg(reinterpret_cast<const u32*>(weights.partners) + one);
  return (int)(both & 0xffff) == other || (int)(both >> 16) == other;
}

INLINE i64 saved_by_cutting(const Weights& weights, int origin, int destination) {
  return is_fixed(weights, origin, destination) ? -FIXED_LOSS
                                                : weight(weights, origin, destination);
}

INLINE bool can_enter(const Weights& weights, int city) {
  return !(int)weights.fixed || weights.partners[2 * city + 1] == city;
}

INLINE int next_in_chain(const Weights& weights, int previous, int city) {
  if (!(int)weights.fixed) return city;
  return weights.partners[2 * city + (weights.partners[2 * city] == previous)];
}
