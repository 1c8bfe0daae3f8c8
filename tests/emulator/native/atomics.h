// Atomics, fences and the other ways to memory that the checking modes must be told about.
#pragma once

namespace emulator {

#ifdef EMULATOR_CHECKED
INTRINSIC void note(const void* address, size_t size, Touch touch) {
  note_access(address, size, touch);
}
// The compiler's hooks would report these a second time, as plain reads and writes.
#define UNSEEN inline __attribute__((noipa, no_sanitize("all"), no_sanitize_coverage))
#else
INTRINSIC void note(const void*, size_t, Touch) {}
#define UNSEEN INTRINSIC
#endif

template <class T>
UNSEEN T load(const T* address) { return *address; }
template <class T>
UNSEEN void store(T* address, T value) { *address = value; }
UNSEEN void* copy(void* target, const void* source, size_t size) {
  return __builtin_memcpy(target, source, size);
}
UNSEEN void* fill(void* target, int byte, size_t size) {
  return __builtin_memset(target, byte, size);
}
#undef UNSEEN

}  // namespace emulator

// No other thread runs between the load and the store, so a plain update is atomic.
#define ATOMIC(name, T, updated)                                 \
  INTRINSIC T name(T* address, T value) {                        \
    emulator::note(address, sizeof(T), emulator::Touch::atomic); \
    T old = emulator::load(address);                             \
    emulator::store<T>(address, updated);                        \
    return old;                                                  \
  }
#define COMPARE_AND_SWAP(T)                                      \
  INTRINSIC T atomicCAS(T* address, T expected, T value) {       \
    emulator::note(address, sizeof(T), emulator::Touch::atomic); \
    T old = emulator::load(address);                             \
    if (old == expected) emulator::store(address, value);        \
    return old;                                                  \
  }
#define INTEGER_ATOMICS(T)              \
  ATOMIC(atomicMin, T, min(old, value)) \
  ATOMIC(atomicMax, T, max(old, value)) \
  ATOMIC(atomicAnd, T, old & value)     \
  ATOMIC(atomicOr, T, old | value)      \
  ATOMIC(atomicXor, T, old ^ value)

// Exactly CUDA's overloads: there is no atomicAdd, atomicExch or atomicCAS for a long long.
INTEGER_ATOMICS(int)
INTEGER_ATOMICS(unsigned)
INTEGER_ATOMICS(long long)
INTEGER_ATOMICS(unsigned long long)
ATOMIC(atomicAdd, int, unsigned(old) + unsigned(value))
ATOMIC(atomicAdd, unsigned, old + value)
ATOMIC(atomicAdd, unsigned long long, old + value)
ATOMIC(atomicAdd, float, old + value)
ATOMIC(atomicAdd, double, old + value)
ATOMIC(atomicSub, int, unsigned(old) - unsigned(value))
ATOMIC(atomicSub, unsigned, old - value)
ATOMIC(atomicExch, int, value)
ATOMIC(atomicExch, unsigned, value)
ATOMIC(atomicExch, unsigned long long, value)
ATOMIC(atomicExch, float, value)
ATOMIC(atomicInc, unsigned, old >= value ? 0 : old + 1)
ATOMIC(atomicDec, unsigned, old == 0 || old > value ? value : old - 1)
COMPARE_AND_SWAP(int)
COMPARE_AND_SWAP(unsigned)
COMPARE_AND_SWAP(unsigned long long)
COMPARE_AND_SWAP(unsigned short)
#undef INTEGER_ATOMICS
#undef COMPARE_AND_SWAP
#undef ATOMIC

INTRINSIC void __threadfence() { emulator::note_fence(); }
// Within a block only barriers order memory here, and they need no fence.
INTRINSIC void __threadfence_block() {}

template <class T>
INTRINSIC T __ldg(const T* address) { return *address; }

// Like a volatile read, this one goes past the multiprocessor's own cache.
template <class T>
INTRINSIC T __ldcg(const T* address) {
  emulator::note(address, sizeof(T), emulator::Touch::volatile_read);
  return emulator::load(address);
}

INTRINSIC void* memcpy(void* target, const void* source, size_t size) {
  emulator::note(source, size, emulator::Touch::read);
  emulator::note(target, size, emulator::Touch::write);
  return emulator::copy(target, source, size);
}
INTRINSIC void* memset(void* target, int byte, size_t size) {
  emulator::note(target, size, emulator::Touch::write);
  return emulator::fill(target, byte, size);
}
