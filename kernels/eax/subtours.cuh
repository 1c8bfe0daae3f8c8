// Finding and merging the subtours of an EAX intermediate solution. The team shares the search for
// each merge. CPU version: gpuga/cpu/eax/subtours.py.
#pragma once
#include "common/chains.cuh"
#include "eax/members.cuh"

constexpr int UNLABELLED = 0xffff;

// A child's gain in length over A, and the number of A's edges that it cuts.
struct Child {
  i64 gain;
  int cut_count;
};

// Return the port to which `port` is connected in the child.
INLINE int mate_of(const Member& a, const ChildSpace& space, int port) {
  return space.mates[port] ? space.mates[port] - 1 : opposite_port(a.links, port);
}

// Add an edge between two ports to the child.
INLINE void connect(const ChildSpace& space, int port, int other) {
  space.mates[port] = other + 1;
  space.mates[other] = port + 1;
}

// Return the weight of the edge between two ports, in its direction of travel.
INLINE i64 edge_weight(const Weights& weights, int port, int other) {
  if (port & 1) swap_values(port, other);
  return weight(weights, port >> 1, other >> 1);
}

// Return the cut that removes A's edge at this port.
INLINE int cut_of(const Member& a, int port) {
  return a.positions[port & 1 ? a.links[port] : port >> 1];
}

INLINE RankedSet cuts_of(const ChildSpace& space) { return {space.cut_bits, space.cuts_before}; }

// Sort the cuts into `space.bounds`, and build the bit set that maps positions to segments.
INLINE void order_cuts(const ChildSpace& space, int cities, int cut_count) {
  const RankedSet cuts = cuts_of(space);
  cuts.clear(cities);
  team_for(0, cut_count, [&](int index) { cuts.add(space.cuts[index]); });
  cuts.rank(cities);
  team_for(0, cut_count,
           [&](int index) { space.bounds[cuts.rank_of(space.cuts[index])] = space.cuts[index]; });
}

INLINE int segment_at(const ChildSpace& space, int segments, int position) {
  const int segment = cuts_of(space).rank_of(position);
  return segment < segments ? segment : 0;
}

// Return the segment that contains a city.
INLINE int segment_of(const Member& a, const ChildSpace& space, int segments, int city) {
  return segment_at(space, segments, a.positions[city]);
}

struct Extent {
  int start, length;
};

// Return a segment's first position and its number of cities.
INLINE Extent extent_of(const ChildSpace& space, int cities, int segments, int segment) {
  const int before = space.bounds[segment ? segment - 1 : segments - 1];
  return {wrap(before + 1, cities), wrap(space.bounds[segment] - before, cities)};
}

// Return the port by which the child enters the segment after this one. The child leaves this
// segment by its last city, or by its first if `backwards`.
INLINE int next_entry_port(const Member& a, const ChildSpace& space, int cities, int segments,
                           int segment, int backwards) {
  const int start = extent_of(space, cities, segments, segment).start;
  return space.mates[2 * a.tour[backwards ? start : space.bounds[segment]] + backwards] - 1;
}

INLINE int next_segment(const Member& a, const ChildSpace& space, int cities, int segments,
                        int segment, int backwards) {
  const int port = next_entry_port(a, space, cities, segments, segment, backwards);
  return segment_of(a, space, segments, port >> 1);
}

// Store the XOR of each segment's two neighbouring segments in `space.cities`. A walk that arrives
// from one neighbour then finds the other with a single load.
INLINE void link_segments(const Member& a, const ChildSpace& space, int cities, int segments) {
  order_cuts(space, cities, segments);
  team_for(0, segments, [&](int segment) {
    space.subtours[segment] = UNLABELLED;
    space.cities[segment] = next_segment(a, space, cities, segments, segment, 0) ^
                            next_segment(a, space, cities, segments, segment, 1);
  });
}

// Call visit(segment) for each segment of a subtour, forwards from `first`. Runs on one thread.
template <class Visit>
INLINE void walk_subtour(const Member& a, const ChildSpace& space, int cities, int segments,
                         int first, Visit visit) {
  int segment = first, previous = next_segment(a, space, cities, segments, first, 1);
  do {
    visit(segment);
    previous ^= space.cities[segment];
    swap_values(previous, segment);
  } while (segment != first);
}

// Label each segment with its subtour, compute the sizes, and return the subtour count.
INLINE int label_subtours(const Member& a, const ChildSpace& space, int cities, int segments) {
  link_segments(a, space, cities, segments);
  const auto unlabelled = [&](int segment) { return space.subtours[segment] == UNLABELLED; };
  int count = 0;
  for (int first = 0; this_warp() == 0 && first < segments; ++count) {
    on_first_lane([&] {
      space.sizes[count] = 0;
      walk_subtour(a, space, cities, segments, first,
                   [&](int segment) { space.subtours[segment] = count; });
    });
    first = warp_find(first + 1, segments, unlabelled);
  }
  count = from_first_thread(count);
  team_for(0, segments, [&](int segment) {
    atomicAdd(space.sizes + space.subtours[segment],
              extent_of(space, cities, segments, segment).length);
  });
  return count;
}

// Write the cities of one subtour to `space.cities`. Also marks them in `space.inside`. Every warp
// scans all segments, 32 at a time, and the team shares the copying.
INLINE void list_subtour(const Member& a, const ChildSpace& space, int cities, int segments,
                         int subtour) {
  for (int first = 0, listed = 0; first < segments; first += WARP) {
    const int segment = min(first + this_lane(), segments - 1);
    const Extent mine = extent_of(space, cities, segments, segment);
    const bool belongs = (first + this_lane() < segments) & (space.subtours[segment] == subtour);
    for (u32 left = __ballot_sync(ALL_LANES, belongs); left; left &= left - 1) {
      const int start = from_lane(mine.start, __ffs(left) - 1);
      const int length = from_lane(mine.length, __ffs(left) - 1);
      team_for_no_sync(0, length, [&](int offset) {
        const int city = space.cities[listed + offset] = a.tour[wrap(start + offset, cities)];
        space.inside[city] = 1;
      });
      listed += length;
    }
  }
  __syncthreads();
}

// A key orders 2-exchanges by cost. Its low ORDER_BITS break ties by the subtour's city, that
// city's side, the neighbour's rank and the neighbour's side.
constexpr int RANK_BITS = 5, ORDER_BITS = 16 + 1 + RANK_BITS + 1;

struct Join {
  i64 cost;
  int port, other;
};

// Find the cheapest 2-exchange that merges the listed subtour with another. Return its cost (NEVER
// if there is none) and the two ports to connect. Each thread tries one city and neighbour. Clears
// `space.inside` afterwards.
INLINE Join find_join(const Weights& weights, const Neighbours& neighbours, const Member& a,
                      const ChildSpace& space, int size, i64 gain) {
  const int count = neighbours.count, two_way = weights.symmetric;
  const i64 best = team_min_over(0, size * count, [&](int candidate) {
    const int index = candidate / count, rank = candidate % count, listed = space.cities[index];
    const int city = neighbours.cities[listed * count + rank];
    i64 least = NEVER;
    for (int side = 0; side <= two_way && !space.inside[city]; ++side) {
      const int mate = mate_of(a, space, 2 * listed + side) >> 1;
      if (is_fixed(weights, listed, mate)) continue;
      const i64 spent = neighbours.distances[listed * count + rank] - weight(weights, listed, mate);
      for (int other_side = 1 - two_way; other_side < 2 && spent < gain; ++other_side) {
        const int beyond = mate_of(a, space, 2 * city + other_side) >> 1;
        if (is_fixed(weights, city, beyond)) continue;
        const i64 cost = spent + weight(weights, beyond, mate) - weight(weights, beyond, city);
        const int order = ((2 * index + side) << RANK_BITS | rank) << 1 | other_side;
        least = min(least, cost * (1 << ORDER_BITS) + order);
      }
    }
    return least;
  });
  __syncthreads();
  team_for_no_sync(0, size, [&](int index) { space.inside[space.cities[index]] = 0; });
  const int order = best & ((1 << ORDER_BITS) - 1), listed = space.cities[order >> (RANK_BITS + 2)];
  const int city = neighbours.cities[listed * count + (order >> 1) % (1 << RANK_BITS)];
  const int side = order >> (RANK_BITS + 1) & 1;
  return {best == NEVER ? NEVER : best >> ORDER_BITS, 2 * listed + side, 2 * city + (order & 1)};
}

// Merge all subtours into one tour, smallest first. Return the gain and the cut count.
INLINE Child join_subtours(const Weights& weights, const Neighbours& neighbours, const Member& a,
                           const ChildSpace& space, Child child) {
  const int cities = weights.cities, segments = child.cut_count;
  const int count = child.gain > 0 ? label_subtours(a, space, cities, segments) : 0;
  for (int left = count; left > 1; --left) {
    const i64 key = team_min_over(
        0, count, [&](int subtour) { return space.sizes[subtour] * 65536ll + subtour; });
    const int smallest = key & 0xffff, size = key >> 16;
    list_subtour(a, space, cities, segments, smallest);
    const Join join = find_join(weights, neighbours, a, space, size, child.gain);
    if (join.cost >= child.gain) return {0, child.cut_count};
    const int target = space.subtours[segment_of(a, space, segments, join.other >> 1)];
    const int cuts_port = !space.mates[join.port], cuts_other = !space.mates[join.other];
    on_first_thread([&] {
      if (cuts_port) space.cuts[child.cut_count] = cut_of(a, join.port);
      if (cuts_other) space.cuts[child.cut_count + cuts_port] = cut_of(a, join.other);
      connect(space, mate_of(a, space, join.port), mate_of(a, space, join.other));
      connect(space, join.port, join.other);
      space.sizes[target] += size;
      space.sizes[smallest] = cities + 1;
    });
    team_for(0, segments, [&](int segment) {
      if (space.subtours[segment] == smallest) space.subtours[segment] = target;
    });
    child = {child.gain - join.cost, child.cut_count + cuts_port + cuts_other};
  }
  return child;
}
