// The memory mode: every access must lie within one array, shared variable or local variable.
#include <sys/mman.h>

#include "fiber.h"

namespace emulator {
namespace {

// ASan's code marks the gaps between local variables in a shadow: a byte for every eight, which
// counts those that are in use, with 0 for all. build.py gives the compiler the same offset.
int8_t* shadow_of(uintptr_t address) { return reinterpret_cast<int8_t*>(address / 8 + 0x7fff8000); }

class BoundsChecker : public Checker {
 public:
  BoundsChecker() {
    // Whole pages, of whichever size, and fresh: a fault leaves its marks behind.
    auto start = reinterpret_cast<uintptr_t>(shadow_of(stack_address(0))) / page * page;
    shadow = mmap(reinterpret_cast<void*>(start), shadow_size, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0);
    if (shadow == MAP_FAILED) fail("the memory mode cannot map its shadow of the stacks");
  }

  ~BoundsChecker() override { munmap(shadow, shadow_size); }

  void access(const Access& access) override {
    if (access.address - stack_address(running_thread()) < stack_size) return check_local(access);
    const Region* region = region_before(access.address);
    if (!region || access.address + access.size > region->begin + region->size)
      report(access, whereabouts(access.address, region));
  }

 private:
  static constexpr size_t page = 65536, shadow_size = most_threads * stack_size / 8 + page;

  static uintptr_t stack_address(unsigned thread) {
    return reinterpret_cast<uintptr_t>(stack_of(thread));
  }

  static void check_local(const Access& access) {
    for (uintptr_t byte = access.address; byte < access.address + access.size; byte++)
      if (int in_use = *shadow_of(byte); in_use != 0 && int(byte % 8) >= in_use)
        report(access, "outside a local variable");
  }

  static std::string whereabouts(uintptr_t address, const Region* before) {
    const Region* after = before ? before + 1 : launch.regions;
    const Region* nearest = before;
    if (after < launch.regions + launch.region_count &&
        (!before || after->begin + before->begin + before->size < 2 * address))
      nearest = after;
    long offset = address - nearest->begin;
    if (offset < -long(page) || offset > long(nearest->size + page))
      return text("at %#lx, near no array", address);
    return text("at byte %ld of %s of %zu bytes", offset, name_of(*nearest), nearest->size);
  }

  [[noreturn]] static void report(const Access& access, const std::string& where) {
    fail(text("out of bounds: %s of %zu bytes %s, by ", name_of(access.touch), access.size,
              where.c_str()) +
         running_at(access.site));
  }

  void* shadow;
};

}  // namespace

Checker* new_bounds_checker() { return new BoundsChecker; }

}  // namespace emulator
