// Steps that a team takes together: a block of one warp or more, with one item and one workspace.
#pragma once
#include "runtime/warp.cuh"

INLINE int this_warp() { return threadIdx.x / WARP; }

template <class Space>
INLINE Space claim_for_team(const Work& work, const Space& offsets) {
  return workspace(work, offsets, 1, 0);
}

template <class Body>
INLINE void for_team_items(const Work& work, Body body) {
  if (stopped(work)) return;
  for (int item = work.first + blockIdx.x; item < work.last; item += gridDim.x) {
    body(item);
    __syncthreads();  // the next item reuses the workspace
  }
}

// With no wait at its end, for loops that do not read what each other writes.
template <class Body>
INLINE void team_share(int first, int last, Body body) {
  for (int index = first + threadIdx.x; index < last; index += blockDim.x) body(index);
}

template <class Body>
INLINE void team_for(int first, int last, Body body) {
  team_share(first, last, body);
  __syncthreads();
}

// A serial step, after every thread has read what it may overwrite.
template <class Body>
INLINE void on_first_thread(Body body) {
  __syncthreads();
  if (threadIdx.x == 0) body();
  __syncthreads();
}

// Lane k is given the value of warp k, and any lane past the last warp is given `otherwise`.
INLINE i64 from_warps(i64 value, i64 otherwise) {
  __shared__ i64 of_warps[MOST_WARPS_PER_TEAM];
  if (this_lane() == 0) of_warps[this_warp()] = value;
  __syncthreads();
  value = this_lane() < blockDim.x / WARP ? of_warps[this_lane()] : otherwise;
  __syncthreads();
  return value;
}

INLINE int from_first_thread(int value) {
  return from_lane(blockDim.x == WARP ? value : (int)from_warps(value, 0), 0);
}

INLINE i64 team_sum(i64 value) {
  value = warp_sum(value);
  return blockDim.x == WARP ? value : warp_sum(from_warps(value, 0));
}

// Over few indices each warp finds the least by itself, which is quicker than to confer.
template <class Key>
INLINE i64 team_min_over(int first, int last, Key key) {
  const bool shared = blockDim.x > WARP && last - first > WARP;
  i64 least = NEVER;
  for (int index = first + (shared ? threadIdx.x : this_lane()); index < last; index += blockDim.x)
    least = min(least, (i64)key(index));
  least = warp_min(least);
  return shared ? warp_min(from_warps(least, NEVER)) : least;
}

// A set of positions that can say how many of its members lie before any position.
struct RankedSet {
  u32* bits;
  u16* before;  // for each word of the bits

  INLINE void clear(int positions) const {
    team_for(0, words_for(positions), [&](int word) { bits[word] = 0; });
  }

  INLINE void add(int position) const { atomicOr(bits + (position >> 5), 1u << (position & 31)); }

  // Rank the members once they are all in, and return their number.
  INLINE int rank(int positions) const {
    const int words = words_for(positions);
    int ranked = 0;
    for (int start = 0; start < words; start += blockDim.x) {
      const int word = start + threadIdx.x, mine = word < words ? __popc(bits[word]) : 0;
      int through = warp_running_sum(mine), all = from_lane(through, WARP - 1);
      if (blockDim.x > WARP) {
        const int sums = warp_running_sum((int)from_warps(all, 0));
        through += from_lane(sums, this_warp()) - all;
        all = from_lane(sums, WARP - 1);
      }
      if (word < words) before[word] = ranked + through - mine;
      ranked += all;
    }
    __syncthreads();
    return ranked;
  }

  INLINE int rank_of(int position) const {
    return before[position >> 5] + __popc(bits[position >> 5] & ((1u << (position & 31)) - 1));
  }

  static INLINE int words_for(int positions) { return (positions + 31) / 32; }
};
