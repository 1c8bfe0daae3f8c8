// What every kernel includes: integer types, launch shapes, the `Work` argument and workspaces.
// gpuga/cuda reads the constants and the kernels' signatures from the source text.
#pragma once

// NVRTC has no <cstdint>.
using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using i32 = int;
using i64 = long long;
using u64 = unsigned long long;

#define INLINE __device__ __forceinline__

constexpr i64 NEVER = 1ll << 62;
constexpr int WARP = 32;
constexpr int TILE = 256;
constexpr int MAX_WARPS_PER_BLOCK = 4;
// A team of this size uses all registers of a multiprocessor.
constexpr int MAX_WARPS_PER_TEAM = 12;
constexpr int SORT_TILE = 1024;
constexpr int PARTIAL_WORDS = 3;
enum {
  RUNNING,
  REACHED_TARGET,
  CONVERGED,
  STALLED,
  OUT_OF_GENERATIONS,
  OUT_OF_EVALUATIONS,
  FAULTED
};

// Every kernel's first argument. A launch processes items first to last - 1 of run blockIdx.y.
struct Work {
  const i64* seeds;
  const i64* generations;  // in device memory, because a CUDA graph freezes its arguments
  const i64* status;
  i64 first;
  i64 last;
  i64 span;       // the length of a merge's sorted pieces, or the items that a team takes at once
  i64* partials;  // [run, tile, PARTIAL_WORDS]
  u32* arrivals;  // [run]: tiles that have finished
  u8* scratch;    // null if the workspaces fit in shared memory
  i64 scratch_stride;
};

// The launcher reads a kernel's shape from the type of its first argument.
using PerThread = Work;  // a thread for each item, in blocks of TILE
using PerWarp = Work;    // a warp for each item, striding if the grid is smaller
using PerTeam = Work;    // a block for each item; fewer items give each block more warps
// As PerTeam, for items of which many cost nothing and a rare one costs many times the usual. Long
// tours get more warps. If the launch fills the GPU many times over, a team takes a group of items.
using PerUnevenTeam = Work;
// As PerTeam, for a kernel with half the registers, of which twice as many warps fit on the GPU.
using PerWideTeam = Work;
using PerSortTile = Work;  // a block for each SORT_TILE items

#define THREAD_KERNEL extern "C" __global__ void __launch_bounds__(TILE)
// Without a minimum number of blocks per multiprocessor, ptxas spills registers to raise occupancy.
// Kernels that need more registers ask for fewer blocks.
#define WARP_KERNEL_IN(blocks) \
  extern "C" __global__ void __launch_bounds__(MAX_WARPS_PER_BLOCK* WARP, blocks)
#define WARP_KERNEL WARP_KERNEL_IN(6)
#define MEDIUM_WARP_KERNEL WARP_KERNEL_IN(4)
#define HEAVY_WARP_KERNEL WARP_KERNEL_IN(3)
#define TEAM_KERNEL extern "C" __global__ void __launch_bounds__(MAX_WARPS_PER_TEAM* WARP, 1)
#define WIDE_TEAM_KERNEL extern "C" __global__ void __launch_bounds__(MAX_WARPS_PER_TEAM* WARP, 2)
#define SORT_KERNEL extern "C" __global__ void __launch_bounds__(SORT_TILE / 2)

INLINE i64 this_run() { return blockIdx.y; }
INLINE int this_lane() { return threadIdx.x % WARP; }
INLINE bool stopped(const Work& work) { return work.status[this_run()] != RUNNING; }
INLINE i64 generation_of(const Work& work) { return work.generations[this_run()]; }
INLINE int thread_item(const Work& work) { return work.first + blockIdx.x * TILE + threadIdx.x; }
// Return whether a thread has no work: its item is out of range or its run has stopped.
INLINE bool is_inactive(const Work& work, int item) { return item >= work.last || stopped(work); }

// An argument that each run has its own copy of.
template <class Struct>
struct PerRun {
  const Struct* all;

  INLINE Struct for_this_run() const { return all[this_run()]; }
};

// Call body(item) for each of this warp's items, in a grid-stride loop.
template <class Body>
INLINE void for_warp_items(const Work& work, Body body) {
  if (stopped(work)) return;
  const int warps = blockDim.x / WARP, warp = blockIdx.x * warps + threadIdx.x / WARP;
  for (int item = work.first + warp; item < work.last; item += gridDim.x * warps) {
    body(item);
    __syncwarp();  // the next item reuses the workspace
  }
}

// Convert a struct of byte offsets to pointers into workspace `index` of this block's `count`. The
// memory is uninitialised, unless it is global and the plan's Workspace sets `stays_zeroed`.
template <class Space>
INLINE Space workspace(const Work& work, const Space& offsets, int count, int index) {
  extern __shared__ __align__(16) u8 shared_scratch[];
  const i64 block = this_run() * gridDim.x + blockIdx.x;
  u8* const base = work.scratch ? work.scratch + (block * count + index) * work.scratch_stride
                                : shared_scratch + index * work.scratch_stride;
  constexpr int FIELDS = sizeof(Space) / sizeof(u8*);
  u64 starts[FIELDS];
  u8* pointers[FIELDS];
  memcpy(starts, &offsets, sizeof(Space));
#pragma unroll
  for (int field = 0; field < FIELDS; ++field) pointers[field] = base + starts[field];
  Space space;
  memcpy(&space, pointers, sizeof(Space));
  return space;
}

// Return pointers to this warp's workspace.
template <class Space>
INLINE Space warp_workspace(const Work& work, const Space& offsets) {
  return workspace(work, offsets, blockDim.x / WARP, threadIdx.x / WARP);
}

template <class T>
INLINE void swap_values(T& one, T& other) {
  const T kept = one;
  one = other;
  other = kept;
}

// Return the base-2 logarithm of a positive number, rounded up.
INLINE int ceil_log2(int number) { return 32 - __clz(number - 1); }

// Return `position` modulo `cities`, for -cities <= position < 2 * cities.
INLINE int wrap(int position, int cities) {
  // As unsigned numbers, negative candidates are too large to be the minimum.
  return min(min((u32)position, (u32)(position + cities)), (u32)(position - cities));
}

// Return the first index in [low, high) at which `reached` holds, or `high`. The predicate must
// also hold at all later indices.
template <class Predicate>
INLINE int bisect(int low, int high, Predicate reached) {
  while (low < high) {
    const int middle = (low + high) >> 1;
    if (reached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
