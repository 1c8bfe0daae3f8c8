// Edge weights, from a table or from coordinates, and tour lengths. CPU version:
// gpuga/cpu/common/weights.py.
#pragma once
#include "common/plane_distance.cuh"
#include "runtime/warp.cuh"
#include "state/population.cuh"

// When the cosine of half the angle is at least this, six terms of the arcsine series reach double
// precision.
constexpr double SERIES_MIN_COSINE = 0.998;

// Return the weight between two three-dimensional points under the given rule.
INLINE i64 spatial_weight(int rule, const double* from, const double* to) {
  if (rule == MANHATTAN || rule == CHEBYSHEV) {
    const auto step = [&](int axis) { return fabs(__ldg(from + axis) - __ldg(to + axis)); };
    const double x = step(0), y = step(1), z = step(2);
    return (i64)((rule == MANHATTAN ? x + y + z : fmax(fmax(x, y), z)) + 0.5);
  }
  double square = 0.0, opposite = 0.0;
#pragma unroll 1
  for (int axis = 0; axis < 3; ++axis) {
    const double one = __ldg(from + axis), other = __ldg(to + axis);
    const double step = one - other, summed = one + other;
    square += step * step;
    opposite += summed * summed;
  }
  double length = sqrt(square);
  if (rule != SPATIAL) {
    double cosine = sqrt(opposite / (opposite + square));
    while (cosine < SERIES_MIN_COSINE) {
      cosine = sqrt(0.5 + 0.5 * cosine);
      length /= cosine;
    }
    const double sine_sq = 1.0 - cosine * cosine;
    const double series = 5.0 / 112 + sine_sq * (35.0 / 1152 + sine_sq * (63.0 / 2816));
    length *= 1.0 + sine_sq * (1.0 / 6 + sine_sq * (3.0 / 40 + sine_sq * series));
  }
  return (i64)(length + (rule == ARC_ABOVE ? 1.0 : 0.5));
}

// Return the weight of an edge from its cities' points. Needs --fmad=false, because a fused
// multiply-add would round differently from the CPU.
INLINE i64 computed_weight(const Weights& weights, int origin, int destination) {
  const int rule = weights.rule;
  if (max(origin, destination) >= (int)weights.real_cities) return 0;
  if (rule >= SPATIAL)
    return spatial_weight(rule, weights.points + 3 * origin, weights.points + 3 * destination);
  const double* from = weights.points + 2 * origin;
  const double* to = weights.points + 2 * destination;
  const double dx = __ldg(from) - __ldg(to), dy = __ldg(from + 1) - __ldg(to + 1);
  if (HAS_SLOW_FP64 && rule != PSEUDO_EUCLIDEAN) {
    const i64 rounded = rounded_distance(dx, dy, rule == CEILING);
    if (rounded >= 0) return rounded;
  }
  const double square = dx * dx + dy * dy;
  const double root = sqrt(rule == PSEUDO_EUCLIDEAN ? square / 10.0 : square);
  return (i64)(rule == ROUNDED ? root + 0.5 : ceil(root));
}

// Return the integer weight of the edge from `origin` to `destination`.
INLINE i64 weight(const Weights& weights, int origin, int destination) {
  const int rule = weights.rule;
  const u32 entry = (u32)origin * (u32)weights.cities + destination;
  if (rule == NARROW_TABLE) return __ldg(weights.narrow_table + entry);
  if (rule == TABLE) return __ldg(weights.table + entry);
  return computed_weight(weights, origin, destination);
}

// Call body(weight_of), where weight_of(origin, destination) equals `weight`. The rule is tested
// only once, so that the table look-ups in `body` can all be in flight together.
template <class Body>
INLINE void with_weight_function(const Weights& weights, Body body) {
  const auto look_up_in = [cities = (u32)weights.cities](const auto* table) {
    return [=](int origin, int destination) -> i64 {
      return __ldg(table + (origin * cities + destination));
    };
  };
  if (weights.rule == NARROW_TABLE) body(look_up_in(weights.narrow_table));
  else if (weights.rule == TABLE) body(look_up_in(weights.table));
  else
    body(
        [&](int origin, int destination) { return computed_weight(weights, origin, destination); });
}

INLINE i64 edge_after(const Weights& weights, const u16* tour, int position) {
  return weight(weights, tour[position], tour[wrap(position + 1, weights.cities)]);
}

// Return the sum of the tour's edge weights, including the closing edge. All lanes of the warp must
// call this together.
INLINE i64 tour_length(const Weights& weights, const u16* tour) {
  const auto edge = [&](int position) { return edge_after(weights, tour, position); };
  return warp_sum_over(0, weights.cities, edge);
}
