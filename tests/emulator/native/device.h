// CUDA's keywords and collectives for g++: included ahead of every module.
#pragma once
#include "interface.h"

#define __device__
#define __host__
#define __constant__
#define __forceinline__ inline
#define __noinline__ __attribute__((noinline))
#define __launch_bounds__(...)
#define __grid_constant__
#define __align__(bytes) __attribute__((aligned(bytes)))

// Inlined even when little else is, so that a report names the caller's line.
#define INTRINSIC inline __attribute__((always_inline))

// A GPU's compiler inlines everything, so each call is its own instruction in a profile.
#ifdef EMULATOR_PROFILE
#define __global__ inline __attribute__((flatten))
#else
#define __global__ inline
#endif

// Blocks run one after another, so one static variable serves them all. The memory check spaces
// the variables wider than any can be, so that an overrun of one never lands in the next.
#ifdef EMULATOR_MEMORY
#define __shared__ static __attribute__((used, aligned(65536)))
#else
#define __shared__ static __attribute__((used))
#endif

// The runtime rewrites this at each switch, but to any one thread it is a constant.
extern "C" __attribute__((visibility("default"))) const emulator::Position emulator_position;
#define threadIdx (emulator_position.thread)
#define blockIdx (emulator_position.block)
#define blockDim (emulator_position.block_size)
#define gridDim (emulator_position.grid_size)
constexpr int warpSize = 32;

namespace emulator {

template <class To, class From>
INTRINSIC To same_bits(From value) {
  To result{};
  __builtin_memcpy(&result, &value, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
  return result;
}

// Unary plus widens a short to an int, as CUDA's overloads do, and refuses a struct.
template <class T>
INTRINSIC auto shuffle(unsigned mask, T value, unsigned source) {
  static_assert(sizeof(value * 1) <= sizeof(Bits), "a shuffle moves one number");
  Bits result = wait_for_warp(Wait::shuffle, mask, same_bits<Bits>(+value), source);
  return same_bits<decltype(+value)>(result);
}

INTRINSIC unsigned own_lane() { return emulator_position.lane; }

// Arguments arrive in one buffer, each on a 16-byte boundary.
template <class... Parameters>
constexpr size_t argument_offset(size_t index) {
  size_t sizes[] = {sizeof(Parameters)..., 0}, offset = 0;
  for (size_t i = 0; i < index; i++) offset += (sizes[i] + 15) / 16 * 16;
  return offset;
}

template <size_t... values>
struct Sizes {};

template <auto kernel, class... Parameters>
struct Entry {
  template <size_t... offsets>
  static INTRINSIC void call(const char* arguments, Sizes<offsets...>) {
    kernel(*reinterpret_cast<const Parameters*>(arguments + offsets)...);
  }
  template <size_t... indices>
  static INTRINSIC void locate(const char* arguments, Sizes<indices...>) {
    call(arguments, Sizes<argument_offset<Parameters...>(indices)...>{});
  }
  static void run(const char* arguments) {
    locate(arguments, Sizes<__integer_pack(sizeof...(Parameters))...>{});
  }
};

template <auto kernel, class... Parameters>
constexpr Signature describe(void (*)(Parameters...), unsigned thread_limit = 1024, unsigned = 0) {
  return {Entry<kernel, Parameters...>::run, thread_limit, sizeof...(Parameters),
          {sizeof(Parameters)...}};
}

}  // namespace emulator

INTRINSIC void __syncthreads(unsigned line = __builtin_LINE()) {
  emulator::wait_for_block(emulator::Wait::syncthreads, false, line);
}
INTRINSIC int __syncthreads_count(int vote, unsigned line = __builtin_LINE()) {
  return emulator::wait_for_block(emulator::Wait::syncthreads_count, vote, line);
}
INTRINSIC int __syncthreads_or(int vote, unsigned line = __builtin_LINE()) {
  return __syncthreads_count(vote, line) != 0;
}
INTRINSIC int __syncthreads_and(int vote, unsigned line = __builtin_LINE()) {
  return __syncthreads_count(!vote, line) == 0;
}
INTRINSIC void __syncwarp(unsigned mask = ~0u) {
  emulator::wait_for_warp(emulator::Wait::syncwarp, mask, 0, 0);
}

INTRINSIC unsigned __ballot_sync(unsigned mask, int vote) {
  return emulator::wait_for_warp(emulator::Wait::ballot, mask, vote != 0, 0);
}
INTRINSIC int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote) != 0; }
INTRINSIC int __all_sync(unsigned mask, int vote) { return __ballot_sync(mask, !vote) == 0; }

template <class T>
INTRINSIC unsigned __match_any_sync(unsigned mask, T value) {
  auto bits = emulator::same_bits<emulator::Bits>(value * 1);
  return emulator::wait_for_warp(emulator::Wait::match, mask, bits, 0);
}

// A width splits the warp into groups. A lane whose source is outside its group keeps its value.
template <class T>
INTRINSIC auto __shfl_sync(unsigned mask, T value, int source, int width = 32) {
  return emulator::shuffle(mask, value, (emulator::own_lane() & -width) | (source & (width - 1)));
}
template <class T>
INTRINSIC auto __shfl_up_sync(unsigned mask, T value, unsigned delta, int width = 32) {
  unsigned lane = emulator::own_lane();
  delta %= 32;  // The instruction reads five bits.
  return emulator::shuffle(mask, value, lane - delta * ((lane & (width - 1)) >= delta));
}
template <class T>
INTRINSIC auto __shfl_down_sync(unsigned mask, T value, unsigned delta, int width = 32) {
  unsigned lane = emulator::own_lane();
  delta %= 32;
  return emulator::shuffle(mask, value, lane + delta * ((lane & (width - 1)) + delta < width));
}
template <class T>
INTRINSIC auto __shfl_xor_sync(unsigned mask, T value, int flipped, int width = 32) {
  unsigned lane = emulator::own_lane(), source = lane ^ (flipped & 31);
  return emulator::shuffle(mask, value, source <= (lane | (width - 1)) ? source : lane);
}

#include "arithmetic.h"
#include "atomics.h"
