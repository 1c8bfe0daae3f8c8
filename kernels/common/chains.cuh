// Queries on fixed edges and on the paths that they form (chains). CPU version:
// gpuga/cpu/common/chains.py.
#pragma once
#include "common/weights.cuh"

// The cost of removing a fixed edge: more than any exchange of three edges can gain.
constexpr i64 FIXED_PENALTY = 1ll << 36;

// Return whether the edge between two cities that are adjacent in a tour is fixed.
INLINE bool is_fixed(const Weights& weights, int one, int other) {
  if (!(int)weights.fixed) return false;
  const u32 both = __ldg(reinterpret_cast<const u32*>(weights.partners) + one);
  return (int)(both & 0xffff) == other || (int)(both >> 16) == other;
}

// Return the length saved by removing an edge, or -FIXED_PENALTY if it is fixed.
INLINE i64 removal_gain(const Weights& weights, int origin, int destination) {
  return is_fixed(weights, origin, destination) ? -FIXED_PENALTY
                                                : weight(weights, origin, destination);
}

// Return whether a tour may reach the city by an edge that is not fixed.
INLINE bool can_enter(const Weights& weights, int city) {
  return !(int)weights.fixed || weights.partners[2 * city + 1] == city;
}

// Return the city that follows `city` in its chain, or `city` if the chain ends.
INLINE int next_in_chain(const Weights& weights, int previous, int city) {
  if (!(int)weights.fixed) return city;
  return weights.partners[2 * city + (weights.partners[2 * city] == previous)];
}
