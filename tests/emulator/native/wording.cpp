// Formatting of threads, addresses and source locations for error reports.
#include <cstdarg>
#include <cstdio>

#include "runtime.h"

namespace emulator {

std::string text(const char* format, ...) {
  char buffer[512];
  va_list values;
  va_start(values, format);
  std::vsnprintf(buffer, sizeof buffer, format, values);
  va_end(values);
  return buffer;
}

const char* name_of(Touch touch) {
  static const char* const names[] = {"a read", "a write", "a volatile read", "an atomic"};
  return names[unsigned(touch)];
}

const char* name_of(const Region& region) {
  if (region.begin == reinterpret_cast<uintptr_t>(dynamic_shared)) return "dynamic shared memory";
  static const char* const names[] = {"a global array", "a shared variable", "constant data"};
  return names[unsigned(region.space)];
}

std::string thread_at(unsigned thread, uint3 block, Site site) {
  return text("thread %u of block (%u, %u, %u) at @%x", thread, block.x, block.y, block.z, site);
}

std::string running_at(Site site) {
  return thread_at(running_thread(), emulator_position.block, site);
}

}  // namespace emulator
