// Edge weights, from a table or from the plane, and the lengths of tours.
#pragma once
#include "runtime/warp.cuh"
#include "state/population.cuh"

// Compiled with --fmad=false: a fused multiply-add would round otherwise than the host.
INLINE i64 weight(const Weights& weights, int origin, int destination) {
  const i64 entry = origin * weights.cities + destination;
  if (weights.rule == NARROW_TABLE) return __ldg(weights.narrow_table + entry);
  if (weights.rule == TABLE) return __ldg(weights.table + entry);
  const double* from = weights.points + 2 * origin;
  const double* to = weights.points + 2 * destination;
  const double across = __ldg(from) - __ldg(to), along = __ldg(from + 1) - __ldg(to + 1);
  const double square = across * across + along * along;
  const double root = sqrt(weights.rule == PSEUDO_EUCLIDEAN ? square / 10.0 : square);
  return (i64)(weights.rule == ROUNDED ? root + 0.5 : ceil(root));
}

INLINE i64 edge_after(const Weights& weights, const u16* tour, int position) {
  return weight(weights, tour[position], tour[wrap(position + 1, weights.cities)]);
}

INLINE i64 tour_length(const Weights& weights, const u16* tour) {
  const auto edge = [&](int position) { return edge_after(weights, tour, position); };
  return weights.base + warp_sum_over(0, weights.cities, edge);
}
