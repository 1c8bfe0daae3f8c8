// The races mode: two threads, one address, a write, and nothing that orders them.
// It reasons about order, so it reports a race even when this schedule gave the right answer.
#include "ordering.h"

namespace emulator {
namespace {

// The last write to some bytes, and enough of the reads and atomics since: if a thread does not
// follow them all, it nearly always fails to follow one of these four.
struct History {
  Stamp write, latest, other_lane, other_warp, other_block;

  uint32_t last_block() const { return std::max(write.block, latest.block); }

  void record(const Stamp& access) {
    if (access.touch == Touch::write) {
      *this = {access, {}, {}, {}, {}};
      return;
    }
    if (latest.time) {
      if (latest.block != access.block) other_block = latest;
      else if (latest.thread / warp_size != access.thread / warp_size) other_warp = latest;
      else if (latest.thread != access.thread) other_lane = latest;
    }
    latest = access;
  }
};

// A history for every byte would be huge, so a page splits only as finely as it is accessed.
struct Page {
  static constexpr size_t size = 256;
  std::vector<History> histories{1};
  size_t grain = size;

  void refine(size_t finer) {
    std::vector<History> split(size / finer);
    for (size_t i = 0; i < split.size(); i++) split[i] = histories[i * finer / grain];
    histories.swap(split);
    grain = finer;
  }
};

bool conflict(Touch first, Touch second) {
  if (first == Touch::write || second == Touch::write) return true;
  // A volatile read is the proper way to watch an atomic counter.
  return (first == Touch::atomic && second == Touch::read) ||
         (first == Touch::read && second == Touch::atomic);
}

class RaceChecker : public Checker {
 public:
  void begin_block() override {
    ordering.begin_block();
    block_indices.push_back(emulator_position.block);
  }
  void block_barrier() override { ordering.block_barrier(); }
  void warp_barrier(unsigned warp, unsigned lanes) override { ordering.warp_barrier(warp, lanes); }
  void fence() override { ordering.fence(); }

  void access(const Access& access) override {
    const Region* region = region_of(access.address);
    if (!region || region->space == Space::constant) return;
    if (access.touch == Touch::atomic) ordering.atomic(access.address);
    const Stamp now = ordering.stamp(access);
    const size_t bits = access.address | access.size | Page::size, grain = bits & -bits;
    for (uintptr_t byte = access.address; byte < access.address + access.size;) {
      Page& page = pages[byte / Page::size];
      if (grain < page.grain) page.refine(grain);
      History& history = page.histories[byte % Page::size / page.grain];
      // Each block has shared memory of its own, though here they all have one address.
      if (region->space == Space::shared && history.last_block() != now.block) history = {};
      for (const Stamp* earlier : {&history.write, &history.latest, &history.other_lane,
                                   &history.other_warp, &history.other_block})
        if (earlier->time && conflict(earlier->touch, now.touch))
          require_order(*earlier, now, byte, *region);
      history.record(now);
      byte += page.grain;
    }
  }

 private:
  void require_order(const Stamp& earlier, const Stamp& now, uintptr_t byte, const Region& region) {
    if (ordering.follows_in_block(earlier) || ordering.follows_atomic(earlier, byte)) return;
    bool may_be_stale = now.touch == Touch::read && earlier.block != now.block;
    if (ordering.follows_release(earlier, may_be_stale)) return;

    std::string report = text("race on byte %zu of %s of %zu bytes", byte - region.begin,
                              name_of(region), region.size);
    for (const Stamp* access : {&earlier, &now})
      report += text("\n  %s by ", name_of(access->touch)) +
                thread_at(access->thread, block_indices[access->block], access->site);
    if (may_be_stale && ordering.follows_release(earlier, false))
      report += "\n  the read may be stale: use volatile or __ldcg, or fence after the atomic too";
    fail(report);
  }

  Ordering ordering;
  std::unordered_map<uintptr_t, Page> pages;
  std::vector<uint3> block_indices;
};

}  // namespace

Checker* new_race_checker() { return new RaceChecker; }

}  // namespace emulator
