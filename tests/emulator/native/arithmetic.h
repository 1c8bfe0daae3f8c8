// CUDA's bit tricks, mathematics and vector types, with the overloads that CUDA
// gives them.
#pragma once

INTRINSIC int __popc(unsigned value) { return __builtin_popcount(value); }
INTRINSIC int __popcll(unsigned long long value) {
  return __builtin_popcountll(value);
}
INTRINSIC int __ffs(int value) { return __builtin_ffs(value); }
INTRINSIC int __ffsll(long long value) { return __builtin_ffsll(value); }
// With no branch, which the steps mode would count although a GPU needs one
// instruction.
INTRINSIC int __clz(int value) {
  return __builtin_clzll(2ull * unsigned(value) + 1) - 31;
}
INTRINSIC int __clzll(long long value) {
  return value ? __builtin_clzll(value) : 64;
}

INTRINSIC unsigned __brev(unsigned value) {
  unsigned reversed = 0;
  for (int bit = 0; bit < 32; bit++)
    reversed |= (value >> bit & 1) << (31 - bit);
  return reversed;
}
INTRINSIC unsigned __umulhi(unsigned left, unsigned right) {
  return static_cast<unsigned long long>(left) * right >> 32;
}
INTRINSIC unsigned long long __umul64hi(unsigned long long left,
                                        unsigned long long right) {
  return static_cast<unsigned __int128>(left) * right >> 64;
}

#define REINTERPRET(name, From, To)                                            \
  INTRINSIC To name(From value) { return emulator::same_bits<To>(value); }
REINTERPRET(__double_as_longlong, double, long long)
REINTERPRET(__longlong_as_double, long long, double)
REINTERPRET(__float_as_int, float, int)
REINTERPRET(__int_as_float, int, float)
REINTERPRET(__float_as_uint, float, unsigned)
REINTERPRET(__uint_as_float, unsigned, float)
#undef REINTERPRET

// Not a template: min(int, long long) is ambiguous on a GPU, and must be here
// too.
#define MIN_AND_MAX(Left, Right, Result)                                       \
  INTRINSIC Result min(Left left, Right right) {                               \
    return left < right ? left : right;                                        \
  }                                                                            \
  INTRINSIC Result max(Left left, Right right) {                               \
    return left > right ? left : right;                                        \
  }
#define EITHER_SIGN(Integer)                                                   \
  MIN_AND_MAX(Integer, Integer, Integer)                                       \
  MIN_AND_MAX(unsigned Integer, Integer, unsigned Integer)                     \
  MIN_AND_MAX(Integer, unsigned Integer, unsigned Integer)                     \
  MIN_AND_MAX(unsigned Integer, unsigned Integer, unsigned Integer)
EITHER_SIGN(int)
EITHER_SIGN(long)
EITHER_SIGN(long long)
#undef EITHER_SIGN
#undef MIN_AND_MAX

INTRINSIC double fmin(double left, double right) {
  return __builtin_fmin(left, right);
}
INTRINSIC double fmax(double left, double right) {
  return __builtin_fmax(left, right);
}
INTRINSIC double min(double left, double right) { return fmin(left, right); }
INTRINSIC double max(double left, double right) { return fmax(left, right); }
INTRINSIC float min(float left, float right) {
  return __builtin_fminf(left, right);
}
INTRINSIC float max(float left, float right) {
  return __builtin_fmaxf(left, right);
}
INTRINSIC int abs(int value) { return __builtin_abs(value); }
INTRINSIC long long abs(long long value) { return __builtin_llabs(value); }
INTRINSIC double abs(double value) { return __builtin_fabs(value); }
INTRINSIC long long llabs(long long value) { return __builtin_llabs(value); }

// Only what IEEE 754 rounds exactly. A GPU's cos, exp or pow may differ from
// ours in the last bit, so agreement here would prove nothing, and a kernel
// that calls one does not compile.
#define EXACT(name)                                                            \
  INTRINSIC double name(double value) { return __builtin_##name(value); }      \
  INTRINSIC float name(float value) { return __builtin_##name##f(value); }     \
  INTRINSIC float name##f(float value) { return __builtin_##name##f(value); }
EXACT(sqrt)
EXACT(ceil)
EXACT(floor)
EXACT(trunc)
EXACT(rint)
EXACT(round)
EXACT(fabs)
#undef EXACT

INTRINSIC float __fmaf_rn(float left, float right, float added) {
  return __builtin_fmaf(left, right, added);
}

// A GPU's result may be up to two units in the last place off. Ours is too, in
// a direction that varies with the argument, so that a kernel which relies on
// the last bits fails its tests.
INTRINSIC float rsqrtf(float value) {
  const int error = (__float_as_uint(value) * 2654435761u >> 16) % 5 - 2;
  return __int_as_float(__float_as_int(1.0f / __builtin_sqrtf(value)) + error);
}

#define VECTORS(name, T)                                                       \
  struct alignas(2 * sizeof(T)) name##2 { T x, y; };                           \
  struct alignas(sizeof(T) < 4 ? 4 * sizeof(T) : 16) name##4 {                 \
    T x, y, z, w;                                                              \
  };                                                                           \
  INTRINSIC name##2 make_##name##2(T x, T y) { return {x, y}; }                \
  INTRINSIC name##4 make_##name##4(T x, T y, T z, T w) { return {x, y, z, w}; }
VECTORS(ushort, unsigned short)
VECTORS(int, int)
VECTORS(uint, unsigned)
VECTORS(longlong, long long)
VECTORS(ulonglong, unsigned long long)
VECTORS(float, float)
VECTORS(double, double)
#undef VECTORS

extern "C"
    __attribute__((visibility("default"))) int printf(const char *format, ...);
INTRINSIC void __trap() { __builtin_trap(); }
