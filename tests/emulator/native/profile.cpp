// The profile mode. Between two waits, the lanes' n-th visits to an instruction count as one issue
// of it to the warp, as if they had run in step.
#include <algorithm>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "runtime.h"

namespace emulator {
namespace {

constexpr uintptr_t sector_size = 32;

// Python mirrors these two in profile.py.
enum class Kind : uint32_t { load, store, atomic, basic_block };

struct Tally {
  Site site;
  Kind kind;
  uint64_t issues, lanes, sectors, bytes;
};

std::vector<Tally> tallies;

class Profiler : public Checker {
 public:
  Profiler() { tallies.clear(); }

  void enter_basic_block(Site site) override { visit(site, Kind::basic_block); }

  void access(const Access& access) override {
    const Region* region = region_of(access.address);
    if (!region || region->space != Space::global) return;
    Kind kind = access.touch == Touch::write    ? Kind::store
                : access.touch == Touch::atomic ? Kind::atomic
                                                : Kind::load;
    const Visits& visits = visit(access.site, kind);
    pieces.push_back({visits.tally, visits.by_lane, access.address, access.address + access.size});
  }

  void end_round() override {
    std::sort(pieces.begin(), pieces.end(), [](const Piece& left, const Piece& right) {
      return std::tie(left.tally, left.visit, left.begin) <
             std::tie(right.tally, right.visit, right.begin);
    });
    // Within a request, addresses now ascend, and only what lies past the last piece is new.
    Piece counted{};
    for (const Piece& piece : pieces) {
      if (piece.tally != counted.tally || piece.visit != counted.visit)
        counted = {piece.tally, piece.visit, 0, 0};
      if (piece.end <= counted.end) continue;
      tallies[piece.tally].bytes += piece.end - std::max(piece.begin, counted.end);
      uintptr_t first_new_sector = std::max(piece.begin / sector_size, sectors_up_to(counted.end));
      tallies[piece.tally].sectors += sectors_up_to(piece.end) - first_new_sector;
      counted.end = piece.end;
    }
    pieces.clear();
    round++;
  }

 private:
  // Of one instruction, in the current round.
  struct Visits {
    size_t tally;
    uint64_t round;
    unsigned thread, by_lane, by_busiest_lane;
  };

  // One lane's part of a request.
  struct Piece {
    size_t tally;
    unsigned visit;
    uintptr_t begin, end;
  };

  static uintptr_t sectors_up_to(uintptr_t end) { return (end + sector_size - 1) / sector_size; }

  const Visits& visit(Site site, Kind kind) {
    auto [entry, is_new] = instructions.try_emplace(site, Visits{tallies.size(), 0, 0, 0, 0});
    if (is_new) tallies.push_back({site, kind, 0, 0, 0, 0});
    Visits& visits = entry->second;
    unsigned thread = running_thread();
    if (visits.round != round) visits = {visits.tally, round, thread, 0, 0};
    // A lane runs only once in a round, so the one before will not be back.
    if (visits.thread != thread) visits.thread = thread, visits.by_lane = 0;
    tallies[visits.tally].lanes++;
    if (++visits.by_lane > visits.by_busiest_lane) {
      visits.by_busiest_lane++;
      tallies[visits.tally].issues++;
    }
    return visits;
  }

  uint64_t round = 1;
  std::unordered_map<Site, Visits> instructions;
  std::vector<Piece> pieces;
};

}  // namespace

Checker* new_profiler() { return new Profiler; }

// Of the last launch in this mode.
EXPORTED size_t emulator_tallies(const void** first) {
  *first = tallies.data();
  return tallies.size();
}

}  // namespace emulator
