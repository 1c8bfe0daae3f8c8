#include "fiber.h"

#include <sys/mman.h>
#include <unistd.h>

namespace emulator {

#ifdef __x86_64__
// swapcontext makes a system call to save the signal mask. Six registers are all that we need.
asm(R"(
  .pushsection .text
  .globl emulator_swap_stacks
  .hidden emulator_swap_stacks
  .p2align 4
emulator_swap_stacks:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  mov %rdx, %rax
  ret
  .popsection
)");
#endif

static char* map_stacks() {
  void* stacks = mmap(nullptr, most_threads * stack_size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (stacks == MAP_FAILED) fail("no memory for the threads' stacks");
  for (unsigned thread = 0; thread < most_threads; thread++)
    mprotect(static_cast<char*>(stacks) + thread * stack_size, getpagesize(), PROT_NONE);
  return static_cast<char*>(stacks);
}

char* stack_of(unsigned thread) {
  static char* stacks = nullptr;
  if (!stacks) stacks = map_stacks();
  return stacks + thread * stack_size;
}

void Fiber::prepare(unsigned thread, void (*body)()) {
  // Staggered, or the tops of all stacks would compete for the same few lines of the cache.
  size_t size = stack_size - thread % 64 * 7 * 64;
#ifdef __x86_64__
  if (!launch.portable_switch) {
    // Six registers to pop, the address to return to, and a word that aligns the stack.
    void** frame = reinterpret_cast<void**>(stack_of(thread) + size) - 8;
    frame[6] = reinterpret_cast<void*>(body);
    stack_pointer = frame;
    return;
  }
#endif
  getcontext(&portable_context());
  context->uc_stack.ss_sp = stack_of(thread);
  context->uc_stack.ss_size = size;
  context->uc_link = nullptr;
  makecontext(context, body, 0);
}

ucontext_t& Fiber::portable_context() {
  if (!context) context = new ucontext_t;
  return *context;
}

__attribute__((noinline)) Bits Fiber::switch_portably(Fiber& next, Bits result) {
  static volatile Bits handed_over;
  handed_over = result;
  swapcontext(&portable_context(), &next.portable_context());
  return handed_over;
}

}  // namespace emulator
