// The steps mode: how many basic blocks the longest warp of a launch goes
// through, one after another. As in the profile mode, lanes count as if they
// ran in step between two waits.
#include <algorithm>
#include <vector>

#include "runtime.h"

namespace emulator {
namespace {

// Python mirrors this in steps.py.
struct Steps {
  uint64_t warps, longest, total;
} steps;

const uint32_t *costs; // What each site's basic block counts for. If null, each
                       // counts once.

class StepCounter : public Checker {
public:
  StepCounter() { steps = {}; }

  void access(const Access &) override {}

  void begin_block() override {
    const uint3 size = launch.block_size;
    of_warps.assign((size.x * size.y * size.z + warp_size - 1) / warp_size, 0);
    steps.warps += of_warps.size();
  }

  void enter_basic_block(Site site) override {
    if (site >= sites.size())
      sites.resize(2 * site + 1);
    Visits &visits = sites[site];
    const unsigned thread = running_thread();
    if (visits.round != round)
      visits = {round, thread, 0, 0};
    if (visits.thread != thread)
      visits.thread = thread, visits.by_lane = 0;
    if (++visits.by_lane <= visits.by_busiest_lane)
      return;
    visits.by_busiest_lane++;
    const uint32_t cost = costs ? costs[site] : 1;
    steps.total += cost;
    steps.longest =
        std::max(steps.longest, of_warps[thread / warp_size] += cost);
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

} // namespace

Checker *new_step_counter() { return new StepCounter; }

// For the following launches.
EXPORTED void emulator_set_step_costs(const uint32_t *by_site) {
  costs = by_site;
}

// Of the last launch in this mode.
EXPORTED void emulator_steps(Steps *copy) { *copy = steps; }

} // namespace emulator
