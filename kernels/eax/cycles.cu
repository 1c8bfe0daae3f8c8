// EAX, first step: AB-cycles. One warp per pair; only the walk itself is left to one lane.
#include "common/random.cuh"
#include "eax/members.cuh"

constexpr int A_PORTS = 3, B_SHIFT = 2;

INLINE int list_differences(const Weights& weights, const u16* a_links, const u16* b_links,
                            const TraceSpace& space) {
  const auto differing = [&](int city) {
    const u32 a = reinterpret_cast<const u32*>(a_links)[city],
              b = reinterpret_cast<const u32*>(b_links)[city];
    const u32 a_next = a & 0xffff, a_previous = a >> 16, b_next = b & 0xffff, b_previous = b >> 16;
    const bool one_way = !weights.symmetric;
    const int unused = one_way ? (a_next != b_next) | (a_previous != b_previous) << 3
                               : (a_next != b_next && a_next != b_previous) |
                                     (a_previous != b_next && a_previous != b_previous) << 1 |
                                     (b_next != a_next && b_next != a_previous) << 2 |
                                     (b_previous != a_next && b_previous != a_previous) << 3;
    space.unused[city] = unused;
    return unused ? city : -1;
  };
  return warp_compact(weights.cities, differing, [&](int rank, int city) {
    space.differing[rank] = city;
    space.left_at[2 * city] = space.left_at[2 * city + 1] = 0;
  });
}

INLINE int trace_cycles(const Task& task, int slot, const u16* a_links, const u16* b_links,
                        int differing, int wanted, const PairCycles& pair,
                        const TraceSpace& space) {
  int count = 0, length = 0, city = 0, draws = 0, stored = 0;
  u64 coins = 0;
  pair.starts[0] = 0;
  while (count < wanted && (length || differing)) {
    if (length == 0 || coins <= 1) {
      const Words words = draw(task, TRACING, slot, draws++);
      coins = words.word1 | 1ull << 32;
      if (length == 0) {
        const int index = below(words.word0, differing);
        city = space.differing[index];
        if (!(space.unused[city] & A_PORTS)) {
          space.differing[index] = space.differing[--differing];
          continue;
        }
      }
    }
    const int in_b = length & 1, sides = space.unused[city] >> B_SHIFT * in_b & A_PORTS;
    const int port = 2 * city + (sides == A_PORTS ? (int)(coins & 1) : sides >> 1);
    const int arrival = across(in_b ? b_links : a_links, port);
    space.unused[city] &= ~(1 << ((port & 1) + B_SHIFT * in_b));
    if (!in_b) {
      space.path[length] = port;
      space.path[length + 1] = arrival;
    }
    space.left_at[2 * city + in_b] = ++length;
    coins >>= 1;
    city = arrival >> 1;
    space.unused[city] &= ~(1 << ((arrival & 1) + B_SHIFT * in_b));
    const int earlier = space.left_at[2 * city + 1 - in_b] - 1;
    if (earlier < 0) continue;
    for (int index = earlier; index < length; ++index) {
      pair.ports[stored++] = space.path[index + 1 - in_b];
      space.left_at[(space.path[index] & ~1) | (index & 1)] = 0;
    }
    pair.starts[++count] = stored;
    length = earlier;
  }
  return count;
}

INLINE void find_contacts(const Member& a, int cities, int count, const PairCycles& pair,
                          u16* owners) {
  const auto cycle_at = [&](int index) {
    return bisect(0, count, [&](int cycle) { return pair.starts[cycle + 1] > index; });
  };
  warp_for(0, cities, [&](int position) { owners[position] = count; });
  warp_for(0, count, [&](int cycle) { pair.contacts[cycle] = 0; });
  warp_for(0, pair.starts[count], [&](int index) {
    if (!(pair.ports[index] & 1)) owners[a.positions[pair.ports[index] >> 1]] = cycle_at(index);
  });
  warp_for(0, pair.starts[count], [&](int index) {
    const int side = pair.ports[index] & 1, position = a.positions[pair.ports[index] >> 1];
    const int cycle = owners[wrap(position - side, cities)];
    int edge = wrap(position + side - 1, cities);
    while (owners[edge] == count) edge = wrap(edge + 2 * side - 1, cities);
    pair.touching[index] = owners[edge];
    if (owners[edge] != cycle) atomicAdd(pair.contacts + cycle, 1);
  });
}

INLINE void choose_centres(int count, int children, const PairCycles& pair) {
  i64 taken = -NEVER;
  for (int child = 0; child < min(count, children); ++child) {
    taken = warp_min_over(0, count, [&](int cycle) {
      const i64 key = (pair.starts[cycle] - pair.starts[cycle + 1]) * 65536ll + cycle;
      return key > taken ? key : NEVER;
    });
    if (this_lane() == 0) pair.centres[child] = taken & 0xffff;
  }
}

HEAVY_WARP_KERNEL find_cycles(PerWarp task, PerRun<Weights> problems, Pool pool, Members members,
                              Cycles cycles, Phases phases, TraceSpace offsets) {
  const Weights weights = problems.mine();
  const TraceSpace space = claim(task, offsets);
  const bool grouped = phases.phase[this_run()] == GROUPED_CYCLES;
  for_warp_items(task, [&](int slot) {
    const Member a = member_of(pool, members, slot),
                 b = member_of(pool, members, parents_of(pool)[slot]);
    const PairCycles pair = cycles_of(pool, cycles, slot);
    const int differing = list_differences(weights, a.links, b.links, space);
    i32& count = cycles.counts[member_index(pool, slot)];
    on_first_lane([&] {
      const int wanted = grouped ? cycles.capacity : cycles.children;
      count = trace_cycles(task, slot, a.links, b.links, differing, wanted, pair, space);
    });
    if (!grouped) return;
    find_contacts(a, weights.cities, count, pair, space.owners);
    choose_centres(count, cycles.children, pair);
  });
}
