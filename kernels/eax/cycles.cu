// EAX, first step: AB-cycles. One team per pair; only the walk itself is left to one lane.
#include "common/random.cuh"
#include "eax/members.cuh"

constexpr int A_PORTS = 3, B_SHIFT = 2;

INLINE u32 both_links(const u16* links, int city) {
  return reinterpret_cast<const u32*>(links)[city];
}

INLINE int unused_ports(bool symmetric, u32 a, u32 b) {
  const u32 a_next = a & 0xffff, a_previous = a >> 16, b_next = b & 0xffff, b_previous = b >> 16;
  if (!symmetric) return (a_next != b_next) | (a_previous != b_previous) << 3;
  return ((a_next != b_next) & (a_next != b_previous)) |
         ((a_previous != b_next) & (a_previous != b_previous)) << 1 |
         ((b_next != a_next) & (b_next != a_previous)) << 2 |
         ((b_previous != a_next) & (b_previous != a_previous)) << 3;
}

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
      space.left_at[2 * city] = space.left_at[2 * city + 1] = 0;
    }
  });
  return count;
}

struct Start {
  int spent;  // how many cities were drawn in vain, and have left the list
  int city;   // negative if no other was drawn
};

// Each lane from `first` on draws a start as if the lanes before it had drawn spent cities. That
// holds until a lane finds a good one, or reads a place of the list that an earlier lane changes.
INLINE Start draw_start(const TraceSpace& space, int differing, u32 word, int first) {
  const int lane = this_lane(), left = differing - (lane - first), priority = WARP - lane;
  const bool draws = lane >= first && left > 0;
  const int index = draws ? below(word, left) : 0;
  const int city = space.differing[index], last = space.differing[draws ? left - 1 : 0];
  const bool good = draws && space.unused[city] & A_PORTS;
  if (__ballot_sync(ALL_LANES, good) >> first & 1) return {0, from_lane(city, first)};
  // With no walk under way left_at is all zeros, and free to note who drew each city first.
  if (draws) atomicMax(space.left_at + 2 * city, priority);
  __syncwarp();
  const int claimed = space.left_at[2 * city];
  const bool spent = draws && !good && max(claimed, space.left_at[2 * last]) == priority;
  const u32 others = __ballot_sync(ALL_LANES, lane >= first && !spent);
  const int end = others ? __ffs(others) - 1 : WARP;
  __syncwarp();
  if (claimed == priority) space.left_at[2 * city] = 0;
  if (spent && lane < end) space.differing[index] = last;
  __syncwarp();
  return {end - first, from_lane(good ? city : -1, end % WARP)};
}

struct Trail {
  int length, city;
  int earlier;  // where the walk has closed on itself, or negative
};

// Along unused edges of A and B in turn, until the walk closes or has spent its coins. All that a
// step reads depends only on its city, so it waits for memory once.
INLINE Trail walk_on(const u16* a_links, const u16* b_links, const TraceSpace& space, Trail trail,
                     u64 coins) {
  auto& [length, city, earlier] = trail;
  int unused = space.unused[city];
  u32 links = both_links(length & 1 ? b_links : a_links, city);
  do {
    const int in_b = length & 1, shift = B_SHIFT * in_b, sides = unused >> shift & A_PORTS;
    const int side = sides >> 1 & ~(sides & ~(int)coins), next = links >> 16 * side & 0xffff;
    space.unused[city] = unused & ~(1 << (side + shift));
    // A step along B puts nothing new on the path, and its write lands past the end.
    space.path[length + in_b] = 2 * city + side;
    space.path[length + 1] = 2 * next + 1 - side;
    space.left_at[2 * city + in_b] = ++length;
    city = next;
    links = both_links(in_b ? a_links : b_links, city);
    earlier = space.left_at[2 * city + 1 - in_b] - 1;
    space.unused[city] = unused = space.unused[city] & ~(1 << (1 - side + shift));
    coins >>= 1;
  } while ((earlier < 0) & (coins > 1));
  return trail;
}

// For one warp. Its lanes make 32 draws at a time, look for starts, and cut the cycles off.
INLINE int trace_cycles(const Work& work, int slot, const u16* a_links, const u16* b_links,
                        int differing, int wanted, const PairCycles& pair,
                        const TraceSpace& space) {
  int count = 0, draws = 0, stored = 0;
  u64 coins = 0;
  Words words = {};
  Trail trail = {};
  if (this_lane() == 0) pair.starts[0] = 0;
  while (count < wanted && (trail.length || differing)) {
    if (trail.length == 0 || coins <= 1) {
      if (draws % WARP == 0) words = draw(work, TRACING, slot, draws + this_lane());
      if (trail.length == 0) {
        const Start start = draw_start(space, differing, words.word0, draws % WARP);
        draws += start.spent;
        differing -= start.spent;
        trail.city = start.city;
        if (start.city < 0) continue;
      }
      coins = from_lane(words.word1, draws++ % WARP) | 1ull << 32;
    }
    const int before = trail.length;
    on_first_lane([&] { trail = walk_on(a_links, b_links, space, trail, coins); });
    trail = {from_lane(trail.length, 0), from_lane(trail.city, 0), from_lane(trail.earlier, 0)};
    coins >>= trail.length - before;
    if (trail.earlier < 0) continue;
    // A walk that closes on an A-edge takes that edge and leaves its first one behind.
    warp_for(trail.earlier, trail.length, [&](int index) {
      pair.ports[stored + index - trail.earlier] = space.path[index + (trail.length & 1)];
      space.left_at[(space.path[index] & ~1) | (index & 1)] = 0;
    });
    stored += trail.length - trail.earlier;
    ++count;
    if (this_lane() == 0) pair.starts[count] = stored;
    trail.length = trail.earlier;
  }
  return count;
}

// The cycles' A-edges are ranked along A, so that the next one either way is a look-up.
INLINE void find_contacts(const Member& a, int cities, int count, const PairCycles& pair,
                          const TraceSpace& space) {
  const int ports = pair.starts[count];
  const RankedSet edges = {space.marks, space.marks_before};
  const auto edge_at = [&](int index) {
    const int port = pair.ports[index];
    return wrap(a.positions[port >> 1] - (port & 1), cities);
  };
  team_share(0, count, [&](int cycle) { pair.contacts[cycle] = 0; });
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
    pair.touching[index] = met;
    if (met != cycle) atomicAdd(pair.contacts + cycle, 1);
  });
}

// The largest cycles in order. Each thread offers its largest, and looks again only if it is taken.
INLINE void choose_centres(int count, int children, const PairCycles& pair) {
  const auto largest_after = [&](i64 taken) {
    i64 least = NEVER;
    team_share(0, count, [&](int cycle) {
      const i64 key = (pair.starts[cycle] - pair.starts[cycle + 1]) * 65536ll + cycle;
      least = min(least, key > taken ? key : NEVER);
    });
    return least;
  };
  i64 offer = largest_after(-NEVER);
  for (int child = 0; child < min(count, children); ++child) {
    i64 taken = warp_min(offer);
    if (count > WARP && blockDim.x > WARP) taken = warp_min(from_warps(taken, NEVER));
    if (offer != taken || offer == NEVER) continue;
    pair.centres[child] = taken & 0xffff;
    offer = largest_after(taken);
  }
}

TEAM_KERNEL find_cycles(PerTeam work, PerRun<Weights> problems, Pool pool, Members members,
                        Cycles cycles, Phases phases, TraceSpace offsets) {
  const Weights weights = problems.mine();
  const TraceSpace space = claim_for_team(work, offsets);
  const bool grouped = phases.phase[this_run()] == BLOCK_E_SETS;
  for_team_items(work, [&](int slot) {
    const Member a = member_of(pool, members, slot),
                 b = member_of(pool, members, parents_of(pool)[slot]);
    const PairCycles pair = cycles_of(pool, cycles, slot);
    const int differing = list_differences(weights, a.links, b.links, space);
    i32& count = cycles.counts[member_index(pool, slot)];
    if (this_warp() == 0) {
      const int wanted = grouped ? cycles.capacity : cycles.children;
      const int traced = trace_cycles(work, slot, a.links, b.links, differing, wanted, pair, space);
      if (this_lane() == 0) count = traced;
    }
    __syncthreads();
    if (!grouped) return;
    find_contacts(a, weights.cities, count, pair, space);
    choose_centres(count, cycles.children, pair);
  });
}
