// What every kernel is given first: its items, its runs, and scratch memory.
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
constexpr int MOST_WARPS_PER_BLOCK = 4;
constexpr int MOST_WARPS_PER_TEAM = 12;  // whose registers then fill a multiprocessor
constexpr int SORT_TILE = 1024;
constexpr int PARTIAL_WORDS = 3;
enum { RUNNING, REACHED_TARGET, CONVERGED, STALLED, OUT_OF_GENERATIONS, OUT_OF_EVALUATIONS };

// The grid's y is the run. A kernel works on items first to last - 1 of it.
struct Work {
  const i64* seeds;
  const i64* generations;  // in device memory, since a graph freezes its arguments
  const i64* status;
  i64 first;
  i64 last;
  i64 span;       // for a merge, the length of the sorted pieces
  i64* partials;  // [run, tile, PARTIAL_WORDS]
  u32* arrivals;  // [run]: tiles that have finished
  u8* scratch;    // null if the workspaces fit in shared memory
  i64 scratch_stride;
};

// The launcher reads a kernel's shape from the type of its first argument.
using PerThread = Work;      // a thread for each item, in blocks of TILE
using PerWarp = Work;        // a warp for each item, striding if the grid is smaller
using PerTeam = Work;        // the same with a block, which has more warps the fewer the items
using PerUnevenTeam = Work;  // and more yet on long tours, where a rare item costs fifty others
using PerSortTile = Work;    // a block for each SORT_TILE items

#define THREAD_KERNEL extern "C" __global__ void __launch_bounds__(TILE)
// Left to itself, ptxas spills to fit more blocks. Naming their number gives it a budget instead.
#define WARP_KERNEL_IN(blocks) \
  extern "C" __global__ void __launch_bounds__(MOST_WARPS_PER_BLOCK* WARP, blocks)
#define WARP_KERNEL WARP_KERNEL_IN(6)
#define MEDIUM_WARP_KERNEL WARP_KERNEL_IN(4)
#define HEAVY_WARP_KERNEL WARP_KERNEL_IN(3)
#define TEAM_KERNEL extern "C" __global__ void __launch_bounds__(MOST_WARPS_PER_TEAM* WARP, 1)
#define SORT_KERNEL extern "C" __global__ void __launch_bounds__(SORT_TILE / 2)

INLINE i64 this_run() { return blockIdx.y; }
INLINE int this_lane() { return threadIdx.x % WARP; }
INLINE bool stopped(const Work& work) { return work.status[this_run()] != RUNNING; }
INLINE i64 generation_of(const Work& work) { return work.generations[this_run()]; }
INLINE int thread_item(const Work& work) { return work.first + blockIdx.x * TILE + threadIdx.x; }
INLINE bool idle(const Work& work, int item) { return item >= work.last || stopped(work); }

// An argument that each run has its own copy of.
template <class Struct>
struct PerRun {
  const Struct* all;

  INLINE Struct mine() const { return all[this_run()]; }
};

template <class Body>
INLINE void for_warp_items(const Work& work, Body body) {
  if (stopped(work)) return;
  const int warps = blockDim.x / WARP, warp = blockIdx.x * warps + threadIdx.x / WARP;
  for (int item = work.first + warp; item < work.last; item += gridDim.x * warps) {
    body(item);
    __syncwarp();  // the next item reuses the workspace
  }
}

// A workspace arrives as offsets, and becomes pointers into one of this block's `count`. It starts
// out dirty, unless it is in global memory and the plan says that its kernel keeps it clean.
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

template <class Space>
INLINE Space claim(const Work& work, const Space& offsets) {
  return workspace(work, offsets, blockDim.x / WARP, threadIdx.x / WARP);
}

template <class T>
INLINE void exchange(T& one, T& other) {
  const T kept = one;
  one = other;
  other = kept;
}

// For a position less than one lap outside the tour.
INLINE int wrap(int position, int cities) {
  return position < 0 ? position + cities : position >= cities ? position - cities : position;
}

// The first index in [low, high) at which `reached` holds, or high. It must hold from there on.
template <class Predicate>
INLINE int bisect(int low, int high, Predicate reached) {
  while (low < high) {
    const int middle = (low + high) >> 1;
    if (reached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
