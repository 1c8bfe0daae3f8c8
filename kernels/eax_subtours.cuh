// A child as A with a few edges cut and tied anew. The lanes share the search for each join.
#pragma once
#include "members.cuh"
#include "weights.cuh"

constexpr int UNLABELLED = 0xffff;

struct Child {
  i64 gain;
  int cut_count;
};

INLINE int mate_of(const Member& a, const ChildSpace& space, int port) {
  return space.mates[port] ? space.mates[port] - 1 : across(a.links, port);
}

INLINE void tie(const ChildSpace& space, int port, int other) {
  space.mates[port] = other + 1;
  space.mates[other] = port + 1;
}

INLINE i64 edge_weight(const Weights& weights, int port, int other) {
  if (port & 1) exchange(port, other);
  return weight(weights, port >> 1, other >> 1);
}

INLINE int cut_of(const Member& a, int port) {
  return a.positions[port & 1 ? a.links[port] : port >> 1];
}

INLINE void order_cuts(const ChildSpace& space, int cities, int cut_count) {
  const int words = (cities + 31) / 32;
  warp_for(0, words, [&](int word) { space.cut_bits[word] = 0; });
  warp_for(0, cut_count, [&](int index) {
    atomicOr(space.cut_bits + (space.cuts[index] >> 5), 1u << (space.cuts[index] & 31));
  });
  for (int start = 0, ordered = 0; start < words; start += WARP) {
    const int word = start + this_lane();
    u32 left = word < words ? space.cut_bits[word] : 0;
    const int through = ordered + warp_running_sum(__popc(left));
    int rank = through - __popc(left);
    if (word < words) space.cuts_before[word] = rank;
    for (; left; left &= left - 1) space.bounds[rank++] = 32 * word + __ffs(left) - 1;
    ordered = from_lane(through, WARP - 1);
  }
  __syncwarp();
}

INLINE int segment_of(const Member& a, const ChildSpace& space, int segments, int city) {
  const int position = a.positions[city], word = position >> 5;
  const int segment =
      space.cuts_before[word] + __popc(space.cut_bits[word] & ((1u << (position & 31)) - 1));
  return segment < segments ? segment : 0;
}

struct Extent {
  int start, length;
};

INLINE Extent extent_of(const ChildSpace& space, int cities, int segments, int segment) {
  const int before = space.bounds[segment ? segment - 1 : segments - 1];
  return {wrap(before + 1, cities), wrap(space.bounds[segment] - before, cities)};
}

// A walk along the child, a segment at a time.
struct Walk {
  int segment, backwards;
};

INLINE Walk step_past(const Member& a, const ChildSpace& space, int segments, const Walk& walk,
                      int start) {
  const int last = a.tour[walk.backwards ? start : space.bounds[walk.segment]];
  const int port = space.mates[2 * last + walk.backwards] - 1;
  return {segment_of(a, space, segments, port >> 1), 1 - (port & 1)};
}

INLINE int label_subtours(const Member& a, const ChildSpace& space, int cities, int segments) {
  order_cuts(space, cities, segments);
  warp_for(0, segments, [&](int segment) { space.subtours[segment] = UNLABELLED; });
  int count = 0;
  on_first_lane([&] {
    for (int first = 0; first < segments; ++first) {
      int size = 0;
      for (Walk walk = {first, 0}; space.subtours[walk.segment] == UNLABELLED;) {
        const Extent extent = extent_of(space, cities, segments, walk.segment);
        space.subtours[walk.segment] = count;
        size += extent.length;
        walk = step_past(a, space, segments, walk, extent.start);
      }
      if (size) space.sizes[count++] = size;
    }
  });
  return from_lane(count, 0);
}

INLINE void list_subtour(const Member& a, const ChildSpace& space, int cities, int segments,
                         int subtour) {
  const auto belongs = [&](int segment) { return space.subtours[segment] == subtour; };
  int listed = 0;
  for (int segment = warp_find(0, segments, belongs); segment < segments;
       segment = warp_find(segment + 1, segments, belongs)) {
    const Extent extent = extent_of(space, cities, segments, segment);
    warp_for(0, extent.length, [&](int offset) {
      space.cities[listed + offset] = a.tour[wrap(extent.start + offset, cities)];
    });
    listed += extent.length;
  }
}

// A key orders exchanges by cost, then as the CPU meets them, then by the two ports' sides.
constexpr int ORDER_BITS = 22, ENTRY_BITS = 4;

INLINE i64 cheapest_exchange(const Weights& weights, const Member& a, const ChildSpace& space,
                             int city, int other, i64 distance, int order) {
  i64 best = NEVER;
  for (int sides = weights.symmetric ? 0 : 1; sides < (weights.symmetric ? 4 : 2); ++sides) {
    const int mate = mate_of(a, space, 2 * city + (sides >> 1)) >> 1;
    const int other_mate = mate_of(a, space, 2 * other + (sides & 1)) >> 1;
    const i64 cost = distance + weight(weights, other_mate, mate) - weight(weights, city, mate) -
                     weight(weights, other_mate, other);
    best = min(best, cost * (1 << ORDER_BITS) + (order << 2 | sides));
  }
  return best;
}

struct Join {
  i64 cost;
  int port, other;
};

INLINE Join find_join(const Weights& weights, const Neighbours& neighbours, const Member& a,
                      const ChildSpace& space, int size) {
  const int count = neighbours.count;
  warp_for(0, size, [&](int index) { space.inside[space.cities[index]] = 1; });
  i64 best = warp_min_over(0, size * count, [&](int candidate) {
    const int index = candidate / count, rank = candidate % count, city = space.cities[index];
    const int other = neighbours.cities[city * count + rank];
    if (space.inside[other]) return NEVER;
    const i64 distance = neighbours.distances[city * count + rank];
    return cheapest_exchange(weights, a, space, city, other, distance, index << ENTRY_BITS | rank);
  });
  const auto order_of = [](i64 key) { return (int)(key & ((1 << ORDER_BITS) - 1)) >> 2; };
  const int city = space.cities[order_of(best) >> ENTRY_BITS];
  int other = neighbours.cities[city * count + order_of(best) % (1 << ENTRY_BITS)];
  if (best == NEVER) {  // which gave the first listed city
    best = warp_min_over(0, weights.cities, [&](int far) {
      return space.inside[far]
                 ? NEVER
                 : cheapest_exchange(weights, a, space, city, far, weight(weights, city, far), far);
    });
    other = order_of(best);
  }
  __syncwarp();
  warp_for(0, size, [&](int index) { space.inside[space.cities[index]] = 0; });
  return {best >> ORDER_BITS, 2 * city + (int)(best >> 1 & 1), 2 * other + (int)(best & 1)};
}

INLINE Child join_subtours(const Weights& weights, const Neighbours& neighbours, const Member& a,
                           const ChildSpace& space, Child child) {
  const int cities = weights.cities, segments = child.cut_count;
  const int count = child.gain > 0 ? label_subtours(a, space, cities, segments) : 0;
  for (int left = count; left > 1 && child.gain > 0; --left) {
    const i64 key = warp_min_over(
        0, count, [&](int subtour) { return space.sizes[subtour] * 65536ll + subtour; });
    const int smallest = key & 0xffff, size = key >> 16;
    list_subtour(a, space, cities, segments, smallest);
    const Join join = find_join(weights, neighbours, a, space, size);
    const int target = space.subtours[segment_of(a, space, segments, join.other >> 1)];
    on_first_lane([&] {
      if (!space.mates[join.port]) space.cuts[child.cut_count++] = cut_of(a, join.port);
      if (!space.mates[join.other]) space.cuts[child.cut_count++] = cut_of(a, join.other);
      tie(space, mate_of(a, space, join.port), mate_of(a, space, join.other));
      tie(space, join.port, join.other);
      space.sizes[target] += size;
      space.sizes[smallest] = cities + 1;
    });
    warp_for(0, segments, [&](int segment) {
      if (space.subtours[segment] == smallest) space.subtours[segment] = target;
    });
    child = {child.gain - join.cost, from_lane(child.cut_count, 0)};
  }
  return child;
}
