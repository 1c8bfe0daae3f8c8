// What the parts of the runtime share. Python runs one launch at a time, so its state is global.
#pragma once
#include <cstdint>
#include <string>

#include "interface.h"

#define EXPORTED extern "C" __attribute__((visibility("default")))

EXPORTED emulator::Position emulator_position;

namespace emulator {

constexpr unsigned warp_size = 32, most_threads = 1024;
constexpr size_t most_dynamic_shared = 256 * 1024;
constexpr unsigned char dirt = 0xCD;

// An instruction of the module. Reports write it as "@offset", which Python turns into a line.
using Site = uint32_t;

// Python mirrors Space, Mode, Region and Launch in loader.py.
enum class Space : uint32_t { global, shared, constant };
enum class Mode : uint32_t { fast, memory, races, profile, steps };

struct Region {
  uintptr_t begin, size;
  Space space;
};

struct Launch {
  void (*entry)(const char* arguments);
  const char* arguments;
  uintptr_t module_base;
  const Region* regions;  // Sorted by address.
  uint64_t region_count, seed;
  uint3 grid_size, block_size;
  Mode mode;
  uint32_t portable_switch, watchdog_seconds;
};

struct Access {
  uintptr_t address;
  size_t size;
  Touch touch;
  Site site;
};

// A checking mode. The scheduler runs a warp in rounds: each lane in turn, up to its next wait.
class Checker {
 public:
  virtual ~Checker() = default;
  virtual void access(const Access&) = 0;
  virtual void begin_block() {}
  virtual void end_round() {}
  virtual void warp_barrier(unsigned /*warp*/, unsigned /*lanes*/) {}
  virtual void block_barrier() {}
  virtual void fence() {}
  virtual void enter_basic_block(Site) {}
};

extern Launch launch;
extern Checker* checker;  // Null in the fast mode.

Checker* new_bounds_checker();
Checker* new_race_checker();
Checker* new_profiler();
Checker* new_step_counter();

void run_grid();
unsigned running_thread();

// The last region that begins at or before an address, if any.
const Region* region_before(uintptr_t address);
// The region that holds an address, if any.
const Region* region_of(uintptr_t address);

inline Site site_of(const void* return_address) {
  return reinterpret_cast<uintptr_t>(return_address) - 1 - launch.module_base;
}
#define CALLER emulator::site_of(__builtin_return_address(0))

std::string text(const char* format, ...) __attribute__((format(printf, 1, 2)));
const char* name_of(Touch touch);
const char* name_of(const Region& region);
// "thread 3 of block (1, 0, 0) at @offset", and the same for the running thread.
std::string thread_at(unsigned thread, uint3 block, Site site);
std::string running_at(Site site);
// Abandon the launch, and hand `report` to Python.
[[noreturn]] void fail(std::string report);

}  // namespace emulator
