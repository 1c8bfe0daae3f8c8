// Access to each member's links and positions, the edge counts, and each pair's AB-cycles. CPU
// version: gpuga/cpu/eax/members.py.
#pragma once
#include "common/pool.cuh"
#include "runtime/team.cuh"
#include "state/eax.cuh"

// One member's tour, the position of each city in it, and the city at each port.
struct Member {
  u16 *tour, *positions, *links;
};

INLINE Member member_of(const Pool& pool, const Members& members, int slot) {
  const i64 first = member_index(pool, slot) * pool.stride;
  return {tour_of(pool, slot), members.positions + first, members.links + 2 * first};
}

struct PairCycles {
  i32 *starts, *ports;
  u16* adjacent;
  i32* contacts;
  u16* centres;
};

INLINE PairCycles cycles_of(const Pool& pool, const Cycles& cycles, int slot) {
  const i64 pair = member_index(pool, slot), first_port = pair * 2 * pool.stride;
  return {cycles.starts + pair * cycles.capacity, cycles.ports + first_port,
          cycles.adjacent + first_port, cycles.contacts + pair * cycles.capacity,
          cycles.centres + pair * cycles.children};
}

// Return the port at the other end of this port's edge.
INLINE int opposite_port(const u16* links, int port) { return 2 * links[port] + 1 - (port & 1); }

struct EdgeKey {
  u32* entries;
  u32 label;
};

// Locate an edge in `edge_counts`: the city's list that holds it, and its label there. The list is
// that of the lower city, or of the origin in an asymmetric problem.
INLINE EdgeKey edge_key(const Weights& weights, const Members& members, int port, int other) {
  if (!(weights.symmetric ? port < other : !(port & 1))) swap_values(port, other);
  const i64 list = this_run() * members.counts_per_run + (port >> 1) * members.count_capacity;
  return {members.edge_counts + list, (u32)(other >> 1) + 1};
}

// Return how many members contain the edge between two ports. An edge may have several entries, and
// the first entry that was never used ends the list.
INLINE int edge_count(const Weights& weights, const Members& members, int port, int other) {
  const auto [entries, label] = edge_key(weights, members, port, other);
  const auto count_in = [wanted = label](u32 entry) {
    return (entry & 0xffff) * (entry >> 16 == wanted);
  };
  int count = 0;
  // Lists are aligned and padded, so one load can read four entries.
  for (int index = 0; index < members.count_capacity; index += 4) {
    const uint4 four = *reinterpret_cast<const uint4*>(entries + index);
    count += count_in(four.x) + count_in(four.y) + count_in(four.z) + count_in(four.w);
    if (!four.w) break;
  }
  return count;
}

// Atomically add `change` (+1 or -1) to an edge's count. A city has at most two edges per tour, so
// an entry is always free if callers remove edges before adding any. Which entry holds a count
// depends on the thread schedule, but the sum does not.
INLINE void change_count(const Weights& weights, const Members& members, int port, int other,
                         int change) {
  const auto [entries, label] = edge_key(weights, members, port, other);
  const auto is_usable = [change, wanted = label](u32 entry) -> u32 {
    return ((entry >> 16 == wanted) & ((entry & 0xffff) > 0)) |
           (((entry & 0xffff) == 0) & (change > 0));
  };
  for (int index = 0;; index = wrap(index + 4, members.count_capacity)) {
    const uint4 four = __ldcg(reinterpret_cast<const uint4*>(entries + index));
    u32 usable = is_usable(four.x) | is_usable(four.y) << 1 | is_usable(four.z) << 2 |
                 is_usable(four.w) << 3;
    for (; usable; usable &= usable - 1) {
      u32* const place = entries + index + __ffs(usable) - 1;
      for (u32 entry = __ldcg(place); is_usable(entry);) {
        const u32 found = atomicCAS(place, entry, label << 16 | ((entry & 0xffff) + change));
        if (found == entry) return;
        entry = found;
      }
    }
  }
}

// Compute the position and the links of the city at one position of a member's tour.
INLINE void index_city(const Member& member, int cities, int position) {
  const int city = member.tour[position];
  member.positions[city] = position;
  // Both links in one store.
  reinterpret_cast<u32*>(member.links)[city] =
      member.tour[wrap(position + 1, cities)] | (u32)member.tour[wrap(position - 1, cities)] << 16;
}

// Compute a member's positions and links from its tour.
INLINE void index_tour(const Member& member, int cities) {
  team_for(0, cities, [&](int position) { index_city(member, cities, position); });
}
