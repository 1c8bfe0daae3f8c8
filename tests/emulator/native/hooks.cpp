// g++ instruments a module as it would for ASan, UBSan, TSan or coverage, and we answer the calls.
// The sanitizers' own libraries would have to be loaded before Python, would end the process at
// the first fault, and know nothing of warps or of where an array ends inside a pool.
#include "runtime.h"

namespace emulator {

// A module's constructors call hooks as it loads, when there is no checker.
static void observe(const volatile void* address, size_t size, Touch touch, Site site) {
  if (checker && size) checker->access({reinterpret_cast<uintptr_t>(address), size, touch, site});
}

void note_access(const volatile void* address, size_t size, Touch touch) {
  observe(address, size, touch, CALLER);
}

void note_fence() {
  if (checker) checker->fence();
}

#define HOOK(name, size, touch) \
  EXPORTED void name(void* address) { observe(address, size, Touch::touch, CALLER); }
#define HOOKS_OF_SIZE(size)                             \
  HOOK(__asan_load##size##_noabort, size, read)         \
  HOOK(__asan_store##size##_noabort, size, write)       \
  HOOK(__tsan_read##size, size, read)                   \
  HOOK(__tsan_write##size, size, write)                 \
  HOOK(__tsan_volatile_read##size, size, volatile_read) \
  HOOK(__tsan_volatile_write##size, size, write)
HOOKS_OF_SIZE(1)
HOOKS_OF_SIZE(2)
HOOKS_OF_SIZE(4)
HOOKS_OF_SIZE(8)
HOOKS_OF_SIZE(16)

#define RANGE_HOOK(name, touch) \
  EXPORTED void name(void* address, size_t size) { observe(address, size, Touch::touch, CALLER); }
RANGE_HOOK(__asan_loadN_noabort, read)
RANGE_HOOK(__asan_storeN_noabort, write)
RANGE_HOOK(__tsan_read_range, read)
RANGE_HOOK(__tsan_write_range, write)

EXPORTED void __sanitizer_cov_trace_pc() {
  if (checker) checker->enter_basic_block(CALLER);
}

// The compiler calls these too, but we have nothing to set up or to unwind.
EXPORTED void __tsan_init() {}
EXPORTED void __asan_handle_no_return() {}

#define UNDEFINED(name, description) \
  EXPORTED void __ubsan_handle_##name() { fail(description ": " + running_at(CALLER)); }
UNDEFINED(add_overflow_abort, "signed overflow in an addition")
UNDEFINED(sub_overflow_abort, "signed overflow in a subtraction")
UNDEFINED(mul_overflow_abort, "signed overflow in a multiplication")
UNDEFINED(negate_overflow_abort, "signed overflow in a negation")
UNDEFINED(divrem_overflow_abort, "integer division by zero, or one that overflows")
UNDEFINED(shift_out_of_bounds_abort, "a shift out of range")
UNDEFINED(float_cast_overflow_abort, "a conversion of a number that does not fit the integer")
UNDEFINED(out_of_bounds_abort, "an index outside its array")
UNDEFINED(type_mismatch_v1_abort, "a null or misaligned pointer")
UNDEFINED(pointer_overflow_abort, "pointer arithmetic that overflows")
UNDEFINED(load_invalid_value_abort, "a bool or an enum that holds none of its values")
UNDEFINED(invalid_builtin_abort, "an invalid argument to a built-in function")
UNDEFINED(nonnull_arg_abort, "a null argument")
UNDEFINED(builtin_unreachable, "unreachable code was reached")
UNDEFINED(missing_return, "a function ended without returning its value")

}  // namespace emulator
