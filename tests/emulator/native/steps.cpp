// The steps mode: how many basic blocks the longest warp of a launch goes through, one after
// another. As in the profile mode, lanes count as if they ran in step between two waits.
#include <algorithm>
#include <vector>

#include "runtime.h"

namespace emulator {
namespace {

// Python mirrors this in steps.py.
struct Steps {
  uint64_t warps, longest, total;
} steps;

class StepCounter : public Checker {
 public:
  StepCounter() { steps = {}; }

  void access(const Access&) override {}

  void begin_block() override {
    const uint3 size = launch.block_size;
    of_warps.assign((size.x * size.y * size.z + warp_size - 1) / warp_size, 0);
    steps.warps += of_warps.size();
  }

  void enter_basic_block(Site site) override {
    if (site >= sites.size()) sites.resize(2 * site + 1);
    Visits& visits = sites[site];
    const unsigned thread = running_thread();
    if (visits.round != round) visits = {round, thread, 0, 0};
    if (visits.thread != thread) visits.thread = thread, visits.by_lane = 0;
    if (++visits.by_lane <= visits.by_busiest_lane) return;
    visits.by_busiest_lane++;
    steps.total++;
    steps.longest = std::max(steps.longest, ++of_warps[thread / warp_size]);
  }

  void end_round() override { round++; }

  // A warp goes on from a barrier only when the last of its block has come.
  void block_barrier() override {
    const uint64_t last = *std::max_element(of_warps.begin(), of_warps.end());
    std::fill(of_warps.begin(), of_warps.end(), last);
  }

 private:
  struct Visits {
    uint64_t round;
    unsigned thread, by_lane, by_busiest_lane;
  };

  uint64_t round = 1;
  std::vector<Visits> sites;
  std::vector<uint64_t> of_warps;
};

}  // namespace

Checker* new_step_counter() { return new StepCounter; }

// Of the last launch in this mode.
EXPORTED void emulator_steps(Steps* copy) { *copy = steps; }

}  // namespace emulator
