// Collective operations of a team: a thread block of one or more warps that works on one item with
// one workspace. The EAX kernels use them. All threads of the block must call them together.
#pragma once
#include "runtime/warp.cuh"

INLINE int this_warp() { return threadIdx.x / WARP; }

// Return pointers to this team's workspace.
template <class Space>
INLINE Space team_workspace(const Work& work, const Space& offsets) {
  return workspace(work, offsets, 1, 0);
}

// Call body(item) for each of this team's items, in a grid-stride loop.
template <class Body>
INLINE void for_team_items(const Work& work, Body body) {
  if (stopped(work)) return;
  for (int item = work.first + blockIdx.x; item < work.last; item += gridDim.x) {
    body(item);
    __syncthreads();  // the next item reuses the workspace
  }
}

// Share a loop among the team's threads, with no barrier at its end.
template <class Body>
INLINE void team_for_no_sync(int first, int last, Body body) {
  for (int index = first + threadIdx.x; index < last; index += blockDim.x) body(index);
}

// Share a loop among the team's threads, then wait for all of them.
template <class Body>
INLINE void team_for(int first, int last, Body body) {
  team_for_no_sync(first, last, body);
  __syncthreads();
}

// Run `body` on thread 0, with a barrier before and after.
template <class Body>
INLINE void on_first_thread(Body body) {
  __syncthreads();
  if (threadIdx.x == 0) body();
  __syncthreads();
}

// Return the value of warp k in lane k, and `otherwise` in lanes beyond the last warp.
INLINE i64 gather_from_warps(i64 value, i64 otherwise) {
  __shared__ i64 of_warps[MAX_WARPS_PER_TEAM];
  if (this_lane() == 0) of_warps[this_warp()] = value;
  __syncthreads();
  value = this_lane() < blockDim.x / WARP ? of_warps[this_lane()] : otherwise;
  __syncthreads();
  return value;
}

// Broadcast thread 0's value to the team.
INLINE int from_first_thread(int value) {
  return from_lane(blockDim.x == WARP ? value : (int)gather_from_warps(value, 0), 0);
}

INLINE i64 team_sum(i64 value) {
  value = warp_sum(value);
  return blockDim.x == WARP ? value : warp_sum(gather_from_warps(value, 0));
}

INLINE i64 team_min(i64 value) {
  value = warp_min(value);
  return blockDim.x == WARP ? value : warp_min(gather_from_warps(value, NEVER));
}

// Return the minimum of key(index) over [0, count), which must not be empty. Up to 32 indices are
// repeated across the team, which avoids the barriers and most shuffles.
template <class Key>
INLINE i64 team_min_over(int count, Key key) {
  const int width = 1 << ceil_log2(count);
  if (width <= WARP) return warp_min<i64>(key(min(this_lane() & (width - 1), count - 1)), width);
  i64 least = NEVER;
  team_for_no_sync(0, count, [&](int index) { least = min(least, (i64)key(index)); });
  return team_min(least);
}

// A lock between teams. One thread acquires it for its team and later releases it. A barrier must
// separate both calls from the other threads' accesses.
INLINE void acquire_lock(u32* lock) {
  while (atomicCAS(lock, 0u, 1u)) continue;
  __threadfence();
}

INLINE void release_lock(u32* lock) {
  __threadfence();
  atomicExch(lock, 0u);
}

// A bit set of positions that answers rank queries: how many members precede a position.
struct RankedSet {
  u32* bits;
  u16* before;  // for each word of `bits`, the number of members in earlier words

  INLINE void clear(int positions) const {
    team_for(0, words_for(positions), [&](int word) { bits[word] = 0; });
  }

  INLINE void add(int position) const { atomicOr(bits + (position >> 5), 1u << (position & 31)); }

  // Build `before` once all members are added, and return the number of members to warp 0.
  INLINE int rank(int positions) const {
    const int words = words_for(positions);
    int ranked = 0;
    for (int start = 0; start < words; start += blockDim.x) {
      const int word = start + threadIdx.x, mine = word < words ? __popc(bits[word]) : 0;
      int through = warp_inclusive_scan(mine), all = from_lane(through, WARP - 1);
      if (min(words, (int)blockDim.x) > WARP) {
        const int sums = warp_inclusive_scan((int)gather_from_warps(all, 0));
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
