// A child as A with a few edges cut and tied anew. The lanes share the search for each join.
#pragma once
#include "common/chains.cuh"
#include "eax/members.cuh"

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

// A key orders exchanges by cost, and then as the CPU meets them.
constexpr int RANK_BITS = 5, ORDER_BITS = 16 + 1 + RANK_BITS + 1;

struct Join {
  i64 cost;
  int port, other;
};

// Each lane takes its own listed city and neighbour.
INLINE Join find_join(const Weights& weights, const Neighbours& neighbours, const Member& a,
                      const ChildSpace& space, int size, i64 gain) {
  const int count = neighbours.count, two_way = weights.symmetric;
  warp_for(0, size, [&](int index) { space.inside[space.cities[index]] = 1; });
  const i64 best = warp_min_over(0, size * count, [&](int candidate) {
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
  __syncwarp();
  warp_for(0, size, [&](int index) { space.inside[space.cities[index]] = 0; });
  const int order = best & ((1 << ORDER_BITS) - 1), listed = space.cities[order >> (RANK_BITS + 2)];
  const int city = neighbours.cities[listed * count + (order >> 1) % (1 << RANK_BITS)];
  const int side = order >> (RANK_BITS + 1) & 1;
  return {best == NEVER ? NEVER : best >> ORDER_BITS, 2 * listed + side, 2 * city + (order & 1)};
}

INLINE Child join_subtours(const Weights& weights, const Neighbours& neighbours, const Member& a,
                           const ChildSpace& space, Child child) {
  const int cities = weights.cities, segments = child.cut_count;
  const int count = child.gain > 0 ? label_subtours(a, space, cities, segments) : 0;
  for (int left = count; left > 1; --left) {
    const i64 key = warp_min_over(
        0, count, [&](int subtour) { return space.sizes[subtour] * 65536ll + subtour; });
    const int smallest = key & 0xffff, size = key >> 16;
    list_subtour(a, space, cities, segments, smallest);
    const Join join = find_join(weights, neighbours, a, space, size, child.gain);
    if (join.cost >= child.gain) return {0, child.cut_count};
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
