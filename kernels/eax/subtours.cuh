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
  // Both are loaded, so that neither load waits for the other.
  const int mate = space.mates[port] - 1, in_a = opposite_port(a.links, port);
  return mate + (in_a + 1) * (mate < 0);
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

// Write the cities of one subtour to `space.cities` in any order, and mark them in `space.inside`.
// The segments are dealt to the warps, and a warp's lanes share the copying of each. The subtour's
// entry in `space.sizes` counts down to 0.
INLINE void list_subtour(const Member& a, const ChildSpace& space, int cities, int segments,
                         int subtour) {
  __syncthreads();
  for (int first = this_warp(); first < segments; first += blockDim.x) {
    const int segment = first + this_lane() * (blockDim.x / WARP);
    Extent mine = {};
    int place = 0;
    if (segment < segments && space.subtours[segment] == subtour) {
      mine = extent_of(space, cities, segments, segment);
      place = atomicSub(space.sizes + subtour, mine.length) - mine.length;
    }
    for (u32 left = __ballot_sync(ALL_LANES, mine.length); left; left &= left - 1) {
      const int lane = __ffs(left) - 1;
      const int start = from_lane(mine.start, lane), length = from_lane(mine.length, lane);
      u16* const listed = space.cities + from_lane(place, lane);
      for (int offset = this_lane(); offset < length; offset += WARP)
        space.inside[listed[offset] = a.tour[wrap(start + offset, cities)]] = 1;
    }
  }
  __syncthreads();
}

// A key orders 2-exchanges by cost. Its low ORDER_BITS break ties by the subtour's city, that
// city's side, the neighbour's rank and the neighbour's side. The CPU lists the cities by their
// position in A, from the start of segment 0 on, so that is their order here too.
constexpr int RANK_BITS = 5, ORDER_BITS = 16 + 1 + RANK_BITS + 1;

struct Join {
  i64 cost;
  int port, other;
};

// A city of the listed subtour, and a neighbour of it that is outside.
struct Candidate {
  int city, rank, order;  // `order` is the city's place in the CPU's list
};

// Return the least key of the 2-exchanges that connect a candidate's two cities. One that is not
// allowed costs FIXED_PENALTY more.
template <class WeightOf>
INLINE i64 best_exchange(const Weights& weights, const Neighbours& neighbours, const Member& a,
                         const ChildSpace& space, const Candidate& candidate, i64 gain,
                         WeightOf weight_of) {
  const int here = candidate.city, entry = here * neighbours.count + candidate.rank;
  const int there = neighbours.cities[entry];
  const auto city_at = [&](int port) { return mate_of(a, space, port) >> 1; };
  const int ahead = city_at(2 * here), behind = city_at(2 * here + 1);
  const int next = city_at(2 * there), previous = city_at(2 * there + 1);
  u32 fixed = 0;  // a bit for each of the four edges
  if (weights.fixed)
    fixed = is_fixed(weights, here, ahead) | is_fixed(weights, here, behind) << 1 |
            is_fixed(weights, there, next) << 2 | is_fixed(weights, there, previous) << 3;
  // The cost of the first new edge less that of the edge at `here`, as a key.
  const auto opening = [&](int side, int mate) {
    const i64 spent = neighbours.distances[entry] - weight_of(here, mate);
    const i64 cost = spent + FIXED_PENALTY * ((spent >= gain) | (fixed >> side & 1));
    return cost * (1 << ORDER_BITS) +
           (((2 * candidate.order + side) << RANK_BITS | candidate.rank) << 1);
  };
  const auto removal = [&](int side, int beyond) {
    return (FIXED_PENALTY * (fixed >> (2 + side) & 1) - weight_of(beyond, there)) *
               (1 << ORDER_BITS) +
           side;
  };
  const auto closing = [&](int beyond, int mate) {
    return weight_of(beyond, mate) * (1 << ORDER_BITS);
  };
  const i64 via_ahead = opening(0, ahead), via_previous = removal(1, previous);
  const i64 least = via_ahead + via_previous + closing(previous, ahead);
  if (!weights.symmetric) return least;
  const i64 via_behind = opening(1, behind), via_next = removal(0, next);
  return min(min(least, via_behind + via_previous + closing(previous, behind)),
             via_next + min(via_ahead + closing(next, ahead), via_behind + closing(next, behind)));
}

// Find the cheapest 2-exchange that merges the listed subtour with another. Return its cost (NEVER
// if there is none) and the two ports to connect. Clears `space.inside` afterwards.
//
// In each round, a thread has one city and one of its neighbours. Few neighbours are outside the
// subtour, so a thread first marks those in up to 32 rounds, and then evaluates only them.
INLINE Join find_join(const Weights& weights, const Neighbours& neighbours, const Member& a,
                      const ChildSpace& space, int segments, int size, i64 gain) {
  const int cities = weights.cities, start = extent_of(space, cities, segments, 0).start;
  const int count = neighbours.count, rank_bits = ceil_log2(count);
  const int stride = blockDim.x >> rank_bits;
  // A thread's rank changes with the round, because far neighbours are more often outside.
  const auto rank_in = [&](int round) {
    return min((int)(threadIdx.x + 5 * round) & ((1 << rank_bits) - 1), count - 1);
  };
  i64 least = NEVER;
  for (int first = threadIdx.x >> rank_bits; first < size; first += 32 * stride) {
    const int last = min(size, first + 32 * stride);
    u32 outside = 0;
    int index = first, round = 0;
    do {
      const int neighbour = neighbours.cities[space.cities[index] * count + rank_in(round)];
      outside |= (1u - space.inside[neighbour]) << round++;
    } while ((index += stride) < last);
    with_weight_function(weights, [&](auto weight_of) {
      for (; outside; outside &= outside - 1) {
        const int marked = __ffs(outside) - 1, city = space.cities[first + marked * stride];
        const Candidate candidate = {city, rank_in(marked),
                                     wrap(a.positions[city] - start, cities)};
        least =
            min(least, best_exchange(weights, neighbours, a, space, candidate, gain, weight_of));
      }
    });
  }
  const i64 best = team_min(least), cost = best >> ORDER_BITS;
  __syncthreads();
  team_for_no_sync(0, size, [&](int index) { space.inside[space.cities[index]] = 0; });
  const int order = best & ((1 << ORDER_BITS) - 1);
  const int here = a.tour[wrap(start + (order >> (RANK_BITS + 2)), cities)];
  const int there = neighbours.cities[here * count + (order >> 1) % (1 << RANK_BITS)];
  const int side = order >> (RANK_BITS + 1) & 1;
  return {cost < FIXED_PENALTY / 2 ? cost : NEVER, 2 * here + side, 2 * there + (order & 1)};
}

// Merge all subtours into one tour, smallest first. Return the gain and the cut count.
INLINE Child join_subtours(const Weights& weights, const Neighbours& neighbours, const Member& a,
                           const ChildSpace& space, Child child) {
  const int cities = weights.cities, segments = child.cut_count;
  const int count = child.gain > 0 ? label_subtours(a, space, cities, segments) : 0;
  for (int left = count; left > 1; --left) {
    const i64 key =
        team_min_over(count, [&](int subtour) { return space.sizes[subtour] * 65536ll + subtour; });
    const int smallest = key & 0xffff, size = key >> 16;
    list_subtour(a, space, cities, segments, smallest);
    const Join join = find_join(weights, neighbours, a, space, segments, size, child.gain);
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
