// Minimum and scan over all of a run's items, whatever their number, a block for each tile.
#pragma once
#include "runtime/warp.cuh"

struct Summary {
  i64 key;    // the least
  i64 index;  // the first item that has it
  i64 total;
};

INLINE Summary no_items() { return {0x7fffffffffffffffll, NEVER, 0}; }

INLINE Summary combine(const Summary& one, const Summary& other) {
  const bool wins = one.key < other.key || (one.key == other.key && one.index < other.index);
  return {wins ? one.key : other.key, wins ? one.index : other.index, one.total + other.total};
}

INLINE Summary summarise_block(Summary mine) {
  __shared__ Summary of_warps[TILE / WARP];
  for (int reach = WARP / 2; reach; reach /= 2)
    mine = combine(mine, {__shfl_xor_sync(ALL_LANES, mine.key, reach),
                          __shfl_xor_sync(ALL_LANES, mine.index, reach),
                          __shfl_xor_sync(ALL_LANES, mine.total, reach)});
  if (this_lane() == 0) of_warps[threadIdx.x / WARP] = mine;
  __syncthreads();
  Summary all = of_warps[0];
  for (int warp = 1; warp < TILE / WARP; ++warp) all = combine(all, of_warps[warp]);
  __syncthreads();
  return all;
}

INLINE volatile i64* partial_of(const Work& work, int tile) {
  return work.partials + (this_run() * gridDim.x + tile) * PARTIAL_WORDS;
}

// True in the block that finishes last, whose `summary` then covers the whole run.
INLINE bool summarise_run(const Work& work, Summary& summary) {
  summary = summarise_block(summary);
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
  summary = summarise_block(summary);
  return true;
}

INLINE i64 block_running_sum(i64 value, i64& total) {
  __shared__ i64 of_warps[TILE / WARP];
  value = warp_running_sum(value);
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

// A scan's first launch, which a run of one tile does without.
INLINE void publish_tile_sum(const Work& work, i64 value) {
  i64 total;
  block_running_sum(value, total);
  if (threadIdx.x == 0) *partial_of(work, blockIdx.x) = total;
}

// Its second: the sum of the values up to and including this thread's.
INLINE i64 running_sum(const Work& work, i64 value) {
  i64 earlier = 0, before_tile, in_tile;
  for (int tile = threadIdx.x; tile < (int)blockIdx.x; tile += TILE)
    earlier += *partial_of(work, tile);
  block_running_sum(earlier, before_tile);
  return before_tile + block_running_sum(value, in_tile);
}
