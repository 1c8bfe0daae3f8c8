// Steps that the 32 lanes of a warp take together.
#pragma once
#include "runtime/work.cuh"

constexpr u32 ALL_LANES = 0xffffffffu;

template <class T>
INLINE T from_lane(T value, int lane) {
  return __shfl_sync(ALL_LANES, value, lane);
}

template <class T>
INLINE T warp_sum(T value) {
  for (int reach = WARP / 2; reach; reach /= 2) value += __shfl_xor_sync(ALL_LANES, value, reach);
  return value;
}

template <class T>
INLINE T warp_min(T value) {
  for (int reach = WARP / 2; reach; reach /= 2)
    value = min(value, __shfl_xor_sync(ALL_LANES, value, reach));
  return value;
}

template <class T>
INLINE T warp_running_sum(T value) {
  for (int reach = 1; reach < WARP; reach *= 2) {
    const T earlier = __shfl_up_sync(ALL_LANES, value, reach);
    if (this_lane() >= reach) value += earlier;
  }
  return value;
}

// Neighbouring lanes take neighbouring indices. What they write is then visible to all of them.
template <class Body>
INLINE void warp_for(int first, int last, Body body) {
  for (int index = first + this_lane(); index < last; index += WARP) body(index);
  __syncwarp();
}

template <class Term>
INLINE i64 warp_sum_over(int first, int last, Term term) {
  i64 total = 0;
  for (int index = first + this_lane(); index < last; index += WARP) total += term(index);
  return warp_sum(total);
}

template <class Key>
INLINE i64 warp_min_over(int first, int last, Key key) {
  i64 least = NEVER;
  for (int index = first + this_lane(); index < last; index += WARP)
    least = min(least, (i64)key(index));
  return warp_min(least);
}

// A serial step, after every lane has read what it may overwrite.
template <class Body>
INLINE void on_first_lane(Body body) {
  __syncwarp();
  if (this_lane() == 0) body();
  __syncwarp();
}

// The first index that passes, or `last`: the CPU's early exit, as a ballot.
template <class Predicate>
INLINE int warp_find(int first, int last, Predicate passes) {
  for (int start = first; start < last; start += WARP) {
    const int index = start + this_lane();
    const u32 votes = __ballot_sync(ALL_LANES, index < last && passes(index));
    if (votes) return start + __ffs(votes) - 1;
  }
  return last;
}

// Call store(rank, value) for each value that is not negative, in order. Return their number.
template <class Value, class Store>
INLINE int warp_compact(int count, Value value_at, Store store) {
  int kept = 0;
  for (int start = 0; start < count; start += WARP) {
    const int index = start + this_lane();
    const int value = index < count ? value_at(index) : -1;
    const u32 votes = __ballot_sync(ALL_LANES, value >= 0);
    if (value >= 0) store(kept + __popc(votes & ((1u << this_lane()) - 1)), value);
    kept += __popc(votes);
  }
  __syncwarp();
  return kept;
}
