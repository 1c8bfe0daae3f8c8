// Which earlier accesses a thread can rely on. Barriers and __syncwarp order memory within a block,
// a __threadfence followed by an atomic orders it anywhere, and shuffles and votes do not at all.
#pragma once
#include <algorithm>
#include <array>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "runtime.h"

namespace emulator {

struct Stamp {
  uint32_t time;   // 0 for no access at all.
  uint32_t block;  // In the order that blocks ran.
  Site site;
  uint16_t thread;
  Touch touch;
};

class Ordering {
 public:
  void begin_block() {
    blocks.emplace_back();
    atomics.clear();
    acquired.clear();
    block_barrier();
  }

  void block_barrier() { barrier_time = ++time; }

  void warp_barrier(unsigned warp, unsigned lanes) {
    LaneTimes* seen = &seen_by[warp * warp_size];
    LaneTimes merged{};
    time++;
    // What one lane had learnt from an earlier, different group passes to all.
    for (unsigned lane = 0; lane < warp_size; lane++)
      if (lanes >> lane & 1)
        for (unsigned other = 0; other < warp_size; other++)
          merged[other] = lanes >> other & 1 ? time : std::max(merged[other], seen[lane][other]);
    for (unsigned lane = 0; lane < warp_size; lane++)
      if (lanes >> lane & 1) seen[lane] = merged;
  }

  void fence() {
    time++;
    blocks.back().fences.push_back(view_now());
  }

  // An atomic releases what was fenced before it, and acquires what others released there.
  void atomic(uintptr_t address) {
    time++;
    atomics[address][running_thread()] = time;
    if (!blocks.back().fences.empty()) {
      blocks.back().releases[address].push_back(view_now());
      released.insert(address);
    }
    if (released.count(address)) acquired.insert(address);
  }

  Stamp stamp(const Access& access) const {
    return {time, uint32_t(blocks.size() - 1), access.site, uint16_t(running_thread()),
            access.touch};
  }

  // Through barriers alone.
  bool follows_in_block(const Stamp& earlier) const {
    return earlier.block == blocks.size() - 1 && has_seen(earlier.thread, earlier.time);
  }

  // Atomics on one address happen in one order, which lets the last block reset its counter.
  bool follows_atomic(const Stamp& earlier, uintptr_t address) const {
    auto found = atomics.find(address);
    if (earlier.touch != Touch::atomic || found == atomics.end()) return false;
    return std::any_of(found->second.begin(), found->second.end(), [&](auto atomic) {
      return atomic.second >= earlier.time && has_seen(atomic.first, atomic.second);
    });
  }

  // A plain read may come from a stale cache, unless a second fence follows the acquiring atomic.
  bool follows_release(const Stamp& earlier, bool needs_second_fence) const {
    for (uintptr_t address : acquired) {
      uint32_t released_at = release_time(earlier, address);
      if (!released_at) continue;
      for (auto [thread, acquired_at] : atomics.at(address))
        if (acquired_at > released_at && has_seen(thread, acquired_at) &&
            (!needs_second_fence || has_seen_fence_after(thread, acquired_at)))
          return true;
    }
    return false;
  }

 private:
  using LaneTimes = std::array<uint32_t, warp_size>;

  // What one thread knew of its own block at one time.
  struct View {
    unsigned thread;
    uint32_t time, barrier_time;
    LaneTimes lanes;

    bool includes(unsigned other, uint32_t when) const {
      if (other == thread) return when < time;
      return when < barrier_time ||
             (other / warp_size == thread / warp_size && when < lanes[other % warp_size]);
    }
  };

  struct Block {
    std::vector<View> fences;
    std::unordered_map<uintptr_t, std::vector<View>> releases;
  };

  View view_now() const {
    return {running_thread(), time, barrier_time, seen_by[running_thread()]};
  }

  bool has_seen(unsigned other, uint32_t when) const {
    unsigned thread = running_thread();
    return other == thread || when < barrier_time ||
           (other / warp_size == thread / warp_size && when < seen_by[thread][other % warp_size]);
  }

  bool has_seen_fence_after(unsigned thread, uint32_t when) const {
    const std::vector<View>& fences = blocks.back().fences;
    return std::any_of(fences.begin(), fences.end(), [&](const View& fence) {
      return fence.includes(thread, when) && has_seen(fence.thread, fence.time);
    });
  }

  // When an atomic on `address` first released this access, or 0 if none has.
  uint32_t release_time(const Stamp& access, uintptr_t address) const {
    const Block& block = blocks[access.block];
    auto found = block.releases.find(address);
    if (found == block.releases.end()) return 0;
    for (const View& release : found->second)
      for (const View& fence : block.fences)
        if (release.includes(fence.thread, fence.time) &&
            fence.includes(access.thread, access.time))
          return release.time;
    return 0;
  }

  uint32_t time = 0, barrier_time = 0;
  std::vector<LaneTimes> seen_by{most_threads};
  std::vector<Block> blocks;
  std::unordered_set<uintptr_t> released;
  // Of the running block: each thread's last atomic on each address, and the addresses among
  // them where anyone has released something.
  std::unordered_map<uintptr_t, std::unordered_map<unsigned, uint32_t>> atomics;
  std::unordered_set<uintptr_t> acquired;
};

}  // namespace emulator
