// Stacks, and the switch between them.
#pragma once
#include <ucontext.h>

#include "runtime.h"

namespace emulator {

// An odd number of pages spreads the stacks over the processor's address caches.
constexpr size_t stack_size = 65 * 4096;

// The lowest address of a thread's stack. The stacks lie end to end, in order.
char* stack_of(unsigned thread);

#ifdef __x86_64__
extern "C" Bits emulator_swap_stacks(void** saved, void* resumed, Bits result);
#endif

class Fiber {
 public:
  // Begin at `body`, which never returns, when next resumed.
  void prepare(unsigned thread, void (*body)());

  // Suspend this fiber and resume `next`, whose own call of switch_to then returns `result`.
  Bits switch_to(Fiber& next, Bits result) {
#ifdef __x86_64__
    if (!launch.portable_switch) [[likely]]
      return emulator_swap_stacks(&stack_pointer, next.stack_pointer, result);
#endif
    return switch_portably(next, result);
  }

 private:
  Bits switch_portably(Fiber& next, Bits result);
  ucontext_t& portable_context();

  void* stack_pointer = nullptr;
  ucontext_t* context = nullptr;  // Kept apart: at a kilobyte each, they would crowd the cache.
};

}  // namespace emulator
