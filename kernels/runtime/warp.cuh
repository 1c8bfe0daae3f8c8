// Collective operations of a warp, used by most kernels. All 32 lanes must call them together.
#pragma once
#include "runtime/work.cuh"

constexpr u32 ALL_LANES = 0xffffffffu;

// Return the value that the given lane holds.
template <class T>
INLINE T from_lane(T value, int lane) {
  return __shfl_sync(ALL_LANES, value, lane);
}

template <class T>
INLINE T warp_sum(T value) {
  for (int distance = WARP / 2; distance; distance /= 2)
    value += __shfl_xor_sync(ALL_LANES, value, distance);
  return value;
}

// Return the minimum within each group of `width` lanes, which must be a power of two.
template <class T>
INLINE T warp_min(T value, int width = WARP) {
  for (int distance = width / 2; distance; distance /= 2)
    value = min(value, __shfl_xor_sync(ALL_LANES, value, distance));
  return value;
}

template <class T>
INLINE T warp_inclusive_scan(T value) {
  for (int distance = 1; distance < WARP; distance *= 2) {
    const T earlier = __shfl_up_sync(ALL_LANES, value, distance);
    if (this_lane() >= distance) value += earlier;
  }
  return value;
}

// Numbers the items of all lanes in lane order, so that they can be dealt evenly to the lanes.
struct Shares {
  struct Place {
    int lane, offset;
  };

  int before, total;  // the items of earlier lanes, and of all

  INLINE explicit Shares(int own) {
    const int through = warp_inclusive_scan(own);
    before = through - own;
    total = from_lane(through, WARP - 1);
  }

  // Return the lane that has item `index`, and the item's number within that lane.
  INLINE Place locate(int index) const {
    int lane = 0;
    for (int step = WARP / 2; step; step /= 2)
      lane += step * (from_lane(before, lane + step) <= index);
    return {lane, index - from_lane(before, lane)};
  }
};

// Share a loop among the lanes, with consecutive indices on consecutive lanes. Afterwards every
// lane sees all writes.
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

// Run `body` on lane 0, with a warp barrier before and after.
template <class Body>
INLINE void on_first_lane(Body body) {
  __syncwarp();
  if (this_lane() == 0) body();
  __syncwarp();
}

// Return the first index in [first, last) that passes, or `last`. Tests 32 at a time.
template <class Predicate>
INLINE int warp_find(int first, int last, Predicate passes) {
  for (int start = first; start < last; start += WARP) {
    const int index = start + this_lane();
    const u32 votes = __ballot_sync(ALL_LANES, index < last && passes(index));
    if (votes) return start + __ffs(votes) - 1;
  }
  return last;
}

// Stream compaction: call store(rank, value) for each non-negative value_at(index), ranked in order
// of index. Return their number.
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
