// The kernel that splits the edges in which parents A and B differ into AB-cycles. One team per
// pair; the walk itself is serial and runs on one lane. CPU version: gpuga/cpu/eax/cycles.py.
#include "common/random.cuh"
#include "eax/members.cuh"

constexpr int A_PORTS = 3, B_SHIFT = 2;

// Load a city's successor (low half) and predecessor (high half) as one word.
INLINE u32 both_links(const u16* links, int city) {
  return reinterpret_cast<const u32*>(links)[city];
}

// Return a city's entry of `TraceSpace.unused`, given its links in A and B.
INLINE int unused_ports(bool symmetric, u32 a, u32 b) {
  const u32 a_next = a & 0xffff, a_previous = a >> 16, b_next = b & 0xffff, b_previous = b >> 16;
  if (!symmetric) return (a_next != b_next) | (a_previous != b_previous) << 3;
  return ((a_next != b_next) & (a_next != b_previous)) |
         ((a_previous != b_next) & (a_previous != b_previous)) << 1 |
         ((b_next != a_next) & (b_next != a_previous)) << 2 |
         ((b_previous != a_next) & (b_previous != a_previous)) << 3;
}

// Mark the ports whose edges are in only one parent, list their cities, and return the count.
INLINE int list_differences(const Weights& weights, const u16* a_links, const u16* b_links,
                            const TraceSpace& space) {
  const int cities = weights.cities;
  const RankedSet differing = {space.marks, space.marks_before};
  team_for(0, WARP * RankedSet::words_for(cities), [&](int city) {
    int unused = 0;
    if (city < cities)
      space.unused[city] = unused =
          unused_ports(weights.symmetric, both_links(a_links, city), both_links(b_links, city));
    const u32 votes = __ballot_sync(ALL_LANES, unused);
    if (this_lane() == 0) differing.bits[city / WARP] = votes;
  });
  const int count = differing.rank(cities);
  team_for(0, RankedSet::words_for(cities), [&](int word) {
    int rank = differing.before[word];
    for (u32 left = differing.bits[word]; left; left &= left - 1) {
      const int city = space.differing[rank++] = 32 * word + __ffs(left) - 1;
      space.departures[2 * city] = space.departures[2 * city + 1] = 0;
    }
  });
  return count;
}

struct Start {
  int spent;  // drawn cities that had no unused A-edge and were removed from the list
  int city;   // the start, or negative if none was found
};

// Draw a start city with an unused A-edge, giving the same result as the CPU's serial draws. Each
// lane from `first` on draws speculatively, assuming that all earlier lanes drew exhausted cities.
// That holds up to the first lane that finds a start, or that reads a list entry which an earlier
// lane changes.
INLINE Start draw_start(const TraceSpace& space, int differing, u32 word, int first) {
  const int lane = this_lane(), left = differing - (lane - first), priority = WARP - lane;
  const bool draws = lane >= first && left > 0;
  const int index = draws ? uniform_int(word, left) : 0;
  const int city = space.differing[index], last = space.differing[draws ? left - 1 : 0];
  const bool good = draws && space.unused[city] & A_PORTS;
  if (__ballot_sync(ALL_LANES, good) >> first & 1) return {0, from_lane(city, first)};
  // Between walks `departures` is all zeros, so it can record which lane drew each city first.
  if (draws) atomicMax(space.departures + 2 * city, priority);
  __syncwarp();
  const int claimed = space.departures[2 * city];
  const bool spent = draws && !good && max(claimed, space.departures[2 * last]) == priority;
  const u32 others = __ballot_sync(ALL_LANES, lane >= first && !spent);
  const int end = others ? __ffs(others) - 1 : WARP;
  __syncwarp();
  if (claimed == priority) space.departures[2 * city] = 0;
  if (spent && lane < end) space.differing[index] = last;
  __syncwarp();
  return {end - first, from_lane(good ? city : -1, end % WARP)};
}

struct Walk {
  int length, city;
  int earlier;  // the step at which the closed cycle begins, or negative
};

// Follow unused edges of A and B alternately, until the walk closes a cycle or runs out of random
// bits. A step's loads depend only on its city, so their latencies overlap.
INLINE Walk extend_walk(const u16* a_links, const u16* b_links, const TraceSpace& space, Walk walk,
                        u64 random_bits) {
  auto& [length, city, earlier] = walk;
  int unused = space.unused[city];
  u32 links = both_links(length & 1 ? b_links : a_links, city);
  do {
    const int in_b = length & 1, shift = B_SHIFT * in_b, sides = unused >> shift & A_PORTS;
    const int side = sides >> 1 & ~(sides & ~(int)random_bits), next = links >> 16 * side & 0xffff;
    space.unused[city] = unused & ~(1 << (side + shift));
    // The path stores only A-edges. A step along B writes past its end, which avoids a branch.
    space.path[length + in_b] = 2 * city + side;
    space.path[length + 1] = 2 * next + 1 - side;
    space.departures[2 * city + in_b] = ++length;
    city = next;
    links = both_links(in_b ? a_links : b_links, city);
    earlier = space.departures[2 * city + 1 - in_b] - 1;
    space.unused[city] = unused = space.unused[city] & ~(1 << (1 - side + shift));
    random_bits >>= 1;
  } while ((earlier < 0) & (random_bits > 1));
  return walk;
}

// Trace up to `wanted` AB-cycles by a random walk, and return their number. The walk alternates
// between unused edges of A and B, and a cycle is split off whenever it closes. Runs on one warp,
// which makes 32 draws at a time.
INLINE int trace_cycles(const Work& work, int slot, const u16* a_links, const u16* b_links,
                        int differing, int wanted, const PairCycles& pair,
                        const TraceSpace& space) {
  int count = 0, draws = 0, stored = 0;
  u64 random_bits = 0;
  Words words = {};
  Walk walk = {};
  if (this_lane() == 0) pair.starts[0] = 0;
  while (count < wanted && (walk.length || differing)) {
    if (walk.length == 0 || random_bits <= 1) {
      if (draws % WARP == 0) words = draw(work, TRACING, slot, draws + this_lane());
      if (walk.length == 0) {
        const Start start = draw_start(space, differing, words.word0, draws % WARP);
        draws += start.spent;
        differing -= start.spent;
        walk.city = start.city;
        if (start.city < 0) continue;
      }
      random_bits = from_lane(words.word1, draws++ % WARP) | 1ull << 32;
    }
    const int before = walk.length;
    on_first_lane([&] { walk = extend_walk(a_links, b_links, space, walk, random_bits); });
    walk = {from_lane(walk.length, 0), from_lane(walk.city, 0), from_lane(walk.earlier, 0)};
    random_bits >>= walk.length - before;
    if (walk.earlier < 0) continue;
    // A stored cycle must begin with an A-edge. If this one began with a B-edge, it is rotated by
    // one edge.
    warp_for(walk.earlier, walk.length, [&](int index) {
      pair.ports[stored + index - walk.earlier] = space.path[index + (walk.length & 1)];
      space.departures[(space.path[index] & ~1) | (index & 1)] = 0;
    });
    stored += walk.length - walk.earlier;
    ++count;
    if (this_lane() == 0) pair.starts[count] = stored;
    walk.length = walk.earlier;
  }
  return count;
}

// Fill `pair.adjacent` and `pair.contacts`. Two AB-cycles are in contact where only edges common to
// both parents lie between their A-edges. The A-edges are ranked by position in A, so the next one
// in either direction is a look-up.
INLINE void find_contacts(const Member& a, int cities, int count, const PairCycles& pair,
                          const TraceSpace& space) {
  const int ports = pair.starts[count];
  const RankedSet edges = {space.marks, space.marks_before};
  const auto edge_at = [&](int index) {
    const int port = pair.ports[index];
    return wrap(a.positions[port >> 1] - (port & 1), cities);
  };
  team_for_no_sync(0, count, [&](int cycle) { pair.contacts[cycle] = 0; });
  edges.clear(cities);
  team_for(0, ports / 2, [&](int edge) { edges.add(edge_at(2 * edge)); });
  edges.rank(cities);
  team_for(0, ports / 2, [&](int edge) {
    space.owners[edges.rank_of(edge_at(2 * edge))] =
        bisect(0, count, [&](int cycle) { return pair.starts[cycle + 1] > 2 * edge; });
  });
  team_for(0, ports, [&](int index) {
    const int rank = edges.rank_of(edge_at(index)), cycle = space.owners[rank];
    const int met = space.owners[wrap(rank + 2 * (pair.ports[index] & 1) - 1, ports / 2)];
    pair.adjacent[index] = met;
    if (met != cycle) atomicAdd(pair.contacts + cycle, 1);
  });
}

// List the largest AB-cycles in descending size, as the centres of the E-sets. Each thread proposes
// its largest cycle, and searches again only when that one is taken.
INLINE void choose_centres(int count, int children, const PairCycles& pair) {
  const auto largest_after = [&](i64 taken) {
    i64 least = NEVER;
    team_for_no_sync(0, count, [&](int cycle) {
      const i64 key = (pair.starts[cycle] - pair.starts[cycle + 1]) * 65536ll + cycle;
      least = min(least, key > taken ? key : NEVER);
    });
    return least;
  };
  i64 offer = largest_after(-NEVER);
  for (int child = 0; child < min(count, children); ++child) {
    i64 taken = warp_min(offer);
    if (count > WARP && blockDim.x > WARP) taken = warp_min(gather_from_warps(taken, NEVER));
    if (offer != taken || offer == NEVER) continue;
    pair.centres[child] = taken & 0xffff;
    offer = largest_after(taken);
  }
}

// Find each pair's AB-cycles: one per child in the first phase, and all in the second. Also forget
// the pair's best child of the previous generation.
TEAM_KERNEL find_cycles(PerTeam work, PerRun<Weights> problems, Pool pool, Members members,
                        Cycles cycles, Phases phases, TraceSpace offsets) {
  const Weights weights = problems.for_this_run();
  const TraceSpace space = team_workspace(work, offsets);
  const bool block_phase = phases.phase[this_run()] == BLOCK_E_SETS;
  for_team_items(work, [&](int slot) {
    const Member a = member_of(pool, members, slot),
                 b = member_of(pool, members, parents_of(pool)[slot]);
    const PairCycles pair = cycles_of(pool, cycles, slot);
    const int differing = list_differences(weights, a.links, b.links, space);
    i32& count = cycles.counts[member_index(pool, slot)];
    if (this_warp() == 0) {
      const int wanted = block_phase ? cycles.capacity : cycles.children;
      const int traced = trace_cycles(work, slot, a.links, b.links, differing, wanted, pair, space);
      if (this_lane() == 0) {
        count = traced;
        cycles.scores[member_index(pool, slot)] = 0.0;
        cycles.gains[member_index(pool, slot)] = 0;
      }
    }
    __syncthreads();
    if (!block_phase) return;
    find_contacts(a, weights.cities, count, pair, space);
    choose_centres(count, cycles.children, pair);
  });
}
