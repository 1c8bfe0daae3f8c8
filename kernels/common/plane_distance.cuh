// Rounded Euclidean distances in single precision, for weights.cuh. The results equal those of
// double precision, which is all that the CPU uses.
#pragma once
#include "runtime/work.cuh"

// The P100, V100, A100, H100 and B200 run double precision at half the speed of single. Other GPUs
// run it at a 32nd or a 64th.
constexpr bool HAS_SLOW_FP64 = __CUDA_ARCH__ % 100 != 0 || __CUDA_ARCH__ > 1000;

// Twice the largest error of `estimate_distance`. The relative part is mostly the product of the
// errors of the first estimate and of rsqrtf, which are each below 2^-20.
constexpr float RELATIVE_MARGIN = 0x1p-39f, ABSOLUTE_MARGIN = 0x1p-21f;

// A number as the sum of two floats.
struct FloatPair {
  float high, low;
};

// Return the leading 47 bits of a positive double. A conversion would itself be a double-precision
// operation, so the bits are moved instead. A number too small for a float gives almost 0.
INLINE FloatPair split_bits(u64 bits) {
  constexpr u32 BIAS_DIFFERENCE = (1023 - 127) << 20, MANTISSA = (1 << 23) - 1;
  const u32 upper = max((u32)(bits >> 32), BIAS_DIFFERENCE) - BIAS_DIFFERENCE, lower = bits;
  const u32 high = upper << 3 | lower >> 29, power = high & ~MANTISSA;
  const float rest = __uint_as_float(power | (lower >> 6 & MANTISSA)) - __uint_as_float(power);
  return {__uint_as_float(high), rest * 0x1p-23f};
}

// Return the length of the vector (x, y), where x >= y, by one step of Newton's method. Fused
// multiply-adds recover the rounding errors of the squares.
INLINE FloatPair estimate_distance(FloatPair x, FloatPair y) {
  const float x_sq = x.high * x.high, y_sq = y.high * y.high, square = x_sq + y_sq;
  const float lost = (y_sq - (square - x_sq)) + __fmaf_rn(x.high, x.high, -x_sq) +
                     __fmaf_rn(y.high, y.high, -y_sq);
  const float omitted = __fmaf_rn(2.0f, __fmaf_rn(x.high, x.low, y.high * y.low), lost);
  const float inverse = rsqrtf(max(square, 0x1p-60f)), root = square * inverse;
  return {root, (__fmaf_rn(-root, root, square) + omitted) * (0.5f * inverse)};
}

// Return the length of (dx, dy), rounded up or to the nearest integer. Return -1 if the length is
// so close to a rounding boundary that single precision cannot decide.
INLINE i64 rounded_distance(double dx, double dy, bool rounds_up) {
  const u64 one = __double_as_longlong(dx) & ~0ull >> 1;
  const u64 other = __double_as_longlong(dy) & ~0ull >> 1;
  const u64 longer = max(one, other), shorter = min(one, other);
  const FloatPair x = split_bits(longer);
  // Circuit boards have many edges of a whole length along an axis, which are on a boundary.
  if (rounds_up & (shorter == 0) & ((u32)longer == 0) & (x.high >= 1.0f)) return (u32)ceilf(x.high);
  const FloatPair length = estimate_distance(x, split_bits(shorter));
  const float whole = rintf(length.high);
  const float rest = (length.high - whole) + length.low + 0.5f * rounds_up, steps = rintf(rest);
  const float limit = __fmaf_rn(-RELATIVE_MARGIN, length.high, 0.5f - ABSOLUTE_MARGIN);
  return fabsf(rest - steps) < limit ? (i64)((u32)whole + (int)steps) : -1;
}
