// The order in which blocks, warps and lanes run. An orderly one would hide a missing barrier.
#pragma once
#include <array>
#include <numeric>
#include <utility>

#include "runtime.h"

namespace emulator {

// Seed 0 is the orderly schedule: everything in ascending order.
class Schedule {
 public:
  using LaneOrder = std::array<uint8_t, warp_size>;

  void restart(uint64_t new_seed) {
    if (new_seed != seed) {
      seed = state = new_seed;
      for (LaneOrder& order : lane_orders) arrange(order);
    }
    state = seed;
  }

  // Fill `order` with 0, 1, 2 and so on, shuffled.
  template <class Order>
  void arrange(Order& order) {
    std::iota(order.begin(), order.end(), 0);
    for (size_t i = 0; i < order.size(); i++)
      std::swap(order[i], order[i + choose(order.size() - i)]);
  }

  uint32_t choose(uint32_t count) {
    // Knuth's MMIX generator, whose high bits are good enough for this.
    state = state * 6364136223846793005u + 1442695040888963407u;
    return seed ? (state >> 32) * count >> 32 : 0;
  }

  // Picked from precomputed permutations: a fresh shuffle would cost as much as the round itself.
  const LaneOrder& lane_order() { return lane_orders[choose(lane_orders.size())]; }

  // How many rounds a warp runs before another may. Long slices keep its stacks cached.
  unsigned turn_length() { return 1u << choose(8); }

 private:
  uint64_t seed = ~uint64_t{0}, state = 0;
  std::array<LaneOrder, 64> lane_orders;
};

}  // namespace emulator
