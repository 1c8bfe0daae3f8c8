// What compiled kernels and the runtime know of each other. Every module is compiled with this,
// so it includes nothing.
#pragma once

using size_t = decltype(sizeof 0);

struct uint3 {
  unsigned x, y, z;
};
using dim3 = uint3;

#pragma GCC visibility push(default)
namespace emulator {

using Bits = unsigned long long;

// Where a thread stops to wait for others: first for its warp, then for its block.
enum class Wait : unsigned {
  syncwarp, shuffle, ballot, match,
  syncthreads, syncthreads_count,
  exited,
};

enum class Touch : unsigned char { read, write, volatile_read, atomic };

struct Position {
  uint3 thread, block, block_size, grid_size;
  unsigned lane;
};

// Hand `value` to the lanes in `mask`, and return this lane's result once they have all arrived.
Bits wait_for_warp(Wait wait, unsigned mask, Bits value, unsigned source_lane);
// Return how many threads of the block voted true, once they have all arrived.
Bits wait_for_block(Wait wait, bool vote, unsigned line);

// For the checking modes: what the compiler's own hooks cannot tell them.
void note_access(const volatile void* address, size_t size, Touch touch);
void note_fence();

extern unsigned char dynamic_shared[];

// What the host needs to launch a kernel. Python mirrors this in loader.py.
struct Signature {
  void (*entry)(const char* arguments);
  unsigned thread_limit, parameter_count, parameter_sizes[64];
};

}  // namespace emulator
#pragma GCC visibility pop
