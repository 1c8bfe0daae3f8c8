// Reduction and prefix sum over all items of a run, for the record and selection kernels. Each
// thread block handles a tile of TILE items.
#pragma once
#include "runtime/warp.cuh"

// The result of a reduction: a minimum, where it occurs, and a sum.
struct Summary {
  i64 key;    // the minimum
  i64 index;  // the first item that has it
  i64 total;
};

// Return the identity element of `combine`.
INLINE Summary no_items() { return {0x7fffffffffffffffll, NEVER, 0}; }

INLINE Summary combine(const Summary& one, const Summary& other) {
  const bool wins = one.key < other.key || (one.key == other.key && one.index < other.index);
  return {wins ? one.key : other.key, wins ? one.index : other.index, one.total + other.total};
}

// Combine the summaries of the block's threads, and return the result to each.
INLINE Summary reduce_block(Summary mine) {
  __shared__ Summary of_warps[TILE / WARP];
  for (int distance = WARP / 2; distance; distance /= 2)
    mine = combine(mine, {__shfl_xor_sync(ALL_LANES, mine.key, distance),
                          __shfl_xor_sync(ALL_LANES, mine.index, distance),
                          __shfl_xor_sync(ALL_LANES, mine.total, distance)});
  if (this_lane() == 0) of_warps[threadIdx.x / WARP] = mine;
  __syncthreads();
  Summary all = of_warps[0];
  for (int warp = 1; warp < TILE / WARP; ++warp) all = combine(all, of_warps[warp]);
  __syncthreads();
  return all;
}

// Return the global memory in which a tile publishes its partial result.
INLINE volatile i64* partial_of(const Work& work, int tile) {
  return work.partials + (this_run() * gridDim.x + tile) * PARTIAL_WORDS;
}

// Reduce over all tiles of the run. Returns true only in the block that finishes last, where
// `summary` then covers the whole run.
INLINE bool reduce_run(const Work& work, Summary& summary) {
  summary = reduce_block(summary);
  if (gridDim.x == 1) return true;
  bool is_last = false;
  if (threadIdx.x == 0) {
    volatile i64* partial = partial_of(work, blockIdx.x);
    partial[0] = summary.key;
    partial[1] = summary.index;
    partial[2] = summary.total;
    __threadfence();
    is_last = atomicAdd(work.arrivals + this_run(), 1u) == gridDim.x - 1;
    __threadfence();
    if (is_last) atomicExch(work.arrivals + this_run(), 0u);
  }
  if (!__syncthreads_or(is_last)) return false;
  summary = no_items();
  for (int tile = threadIdx.x; tile < (int)gridDim.x; tile += TILE) {
    volatile i64* partial = partial_of(work, tile);
    summary = combine(summary, {partial[0], partial[1], partial[2]});
  }
  summary = reduce_block(summary);
  return true;
}

// Return the inclusive prefix sum within the block, and set `total` to the block's sum.
INLINE i64 block_inclusive_scan(i64 value, i64& total) {
  __shared__ i64 of_warps[TILE / WARP];
  value = warp_inclusive_scan(value);
  if (this_lane() == WARP - 1) of_warps[threadIdx.x / WARP] = value;
  __syncthreads();
  total = 0;
  for (int warp = 0; warp < TILE / WARP; ++warp) {
    if (warp == (int)threadIdx.x / WARP) value += total;
    total += of_warps[warp];
  }
  __syncthreads();
  return value;
}

// First launch of a scan: store the tile's sum. A run of one tile skips this launch.
INLINE void publish_tile_sum(const Work& work, i64 value) {
  i64 total;
  block_inclusive_scan(value, total);
  if (threadIdx.x == 0) *partial_of(work, blockIdx.x) = total;
}

// Second launch of a scan: return the sum of the run's values up to and including this thread's.
INLINE i64 run_inclusive_scan(const Work& work, i64 value) {
  i64 earlier = 0, before_tile, in_tile;
  for (int tile = threadIdx.x; tile < (int)blockIdx.x; tile += TILE)
    earlier += *partial_of(work, tile);
  block_inclusive_scan(earlier, before_tile);
  return before_tile + block_inclusive_scan(value, in_tile);
}
