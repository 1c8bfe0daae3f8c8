// Local search with don't-look bits. One warp per tour: each lane tries its own t3 and t4, and a
// ballot picks the move that the CPU's loops would have reached first.
#include "moves.cuh"
#include "pool.cuh"
#include "weights.cuh"

enum { NO_MOVE, ONE_FLIP, NESTED_FLIPS, ADJACENT_FLIPS, SEGMENT_SWAP };

struct Move {
  int kind, direction, t1, t2, t3, t4, t5, t6;
};

INLINE int steps_from(const SearchSpace& space, int cities, const Move& move, int city) {
  return wrap((space.positions[city] - space.positions[move.t2]) * move.direction, cities);
}

INLINE int shortest_segment(const SearchSpace& space, int cities, const Move& move, int t5,
                            int t6) {
  const int one =
      min(steps_from(space, cities, move, move.t3), steps_from(space, cities, move, move.t4));
  const int other = min(steps_from(space, cities, move, t5), steps_from(space, cities, move, t6));
  const int low = min(one, other), high = max(one, other);
  return min(low + 1, min(high - low, cities - 1 - high));
}

INLINE Move deepen(const Weights& weights, const Neighbours& neighbours, const LocalSearch& search,
                   const SearchSpace& space, const Move& move, i64 gain) {
  const auto [kind, direction, t1, t2, t3, t4, no_t5, no_t6] = move;
  const int cities = weights.cities, count = neighbours.count,
            loop_end = steps_from(space, cities, move, t3);
  for (int entry = t4 * count; entry < (t4 + 1) * count; ++entry) {
    const int t5 = neighbours.cities[entry];
    const i64 open_gain = gain - neighbours.distances[entry];
    if (open_gain <= 0) break;
    const bool within = steps_from(space, cities, move, t5) < loop_end;
    if (t5 == t3 || (kind == SEGMENT_SWAP && !within)) continue;
    for (int turned = 0; turned < (kind == SEGMENT_SWAP && weights.symmetric && t5 != t2 ? 2 : 1);
         ++turned) {
      const int t6 = beside(space, cities, t5, within && !turned ? direction : -direction);
      if (open_gain + weight(weights, t6, t5) > weight(weights, t6, t1) &&
          shortest_segment(space, cities, move, t5, t6) <= search.longest_segment)
        return {turned ? ADJACENT_FLIPS : kind, direction, t1, t2, t3, t4, t5, t6};
    }
  }
  return {};
}

// Openings are numbered by direction, then t3, then t4.
INLINE Move try_opening(const Weights& weights, const Neighbours& neighbours,
                        const LocalSearch& search, const SearchSpace& space, int t2, int opening) {
  const int cities = weights.cities, count = neighbours.count, onward = opening & 1;
  const bool forwards = opening / 2 >= count;
  const int direction = forwards ? 1 : -1,
            entry = t2 * count + opening / 2 - (forwards ? count : 0);
  const int t1 = beside(space, cities, t2, -direction), t3 = neighbours.cities[entry];
  const int t4 = beside(space, cities, t3, onward ? direction : -direction);
  const i64 open_gain = weight(weights, t2, t1) - neighbours.distances[entry];
  if (open_gain <= 0 || t4 == t2 || !(onward || weights.symmetric)) return {};
  const i64 gain = open_gain + weight(weights, t4, t3);
  if (!onward && gain > weight(weights, t4, t1))
    return {ONE_FLIP, direction, t1, t2, t3, t4, t4, t4};
  if (!search.longest_segment) return {};
  const Move start = {onward ? SEGMENT_SWAP : NESTED_FLIPS, direction, t1, t2, t3, t4, t4, t4};
  return deepen(weights, neighbours, search, space, start, gain);
}

INLINE Move find_move(const Weights& weights, const Neighbours& neighbours,
                      const LocalSearch& search, const SearchSpace& space, int t2) {
  const int openings = (weights.symmetric ? 4 : 2) * neighbours.count;
  Move mine = {};
  const int found = warp_find(0, openings, [&](int opening) {
    mine = try_opening(weights, neighbours, search, space, t2, opening);
    return mine.kind != NO_MOVE;
  });
  if (found == openings) return {};
  const auto of = [&](int value) { return from_lane(value, found % WARP); };
  return {of(mine.kind), of(mine.direction), of(mine.t1), t2,
          of(mine.t3),   of(mine.t4),        of(mine.t5), of(mine.t6)};
}

INLINE void apply_move(const SearchSpace& space, int cities, const Move& move) {
  const auto [kind, direction, t1, t2, t3, t4, t5, t6] = move;
  const u16* positions = space.positions;
  if (kind == SEGMENT_SWAP) {
    const bool forwards = direction > 0;
    swap_segments(space, cities, positions[forwards ? t2 : t1], positions[forwards ? t4 : t3],
                  positions[forwards ? t6 : t5]);
  } else if (kind == ADJACENT_FLIPS) {
    flip(space, cities, t1, t2, t6);
    flip(space, cities, t2, t5, t3);
  } else {
    flip(space, cities, t1, t2, t4);
    if (kind == NESTED_FLIPS) flip(space, cities, t1, t4, t6);
  }
}

// Lane k queues the move's k-th end, unless it waits already or an earlier lane has it too.
INLINE int wake_ends(const SearchSpace& space, int cities, const Move& move, int tail) {
  const int lane = this_lane();
  const int end = lane == 1   ? move.t2
                  : lane == 2 ? move.t3
                  : lane == 3 ? move.t4
                  : lane == 4 ? move.t5
                  : lane == 5 ? move.t6
                              : move.t1;
  const bool is_first = __ffs(__match_any_sync(ALL_LANES, end)) - 1 == lane;
  return warp_compact(
      WARP, [&](int) { return is_first && !space.queued[end] ? end : -1; },
      [&](int rank, int city) {
        space.queue[wrap(tail + rank, cities)] = city;
        space.queued[city] = 1;
      });
}

WARP_KERNEL improve_tours(PerWarp task, Weights weights, Pool pool, Neighbours neighbours,
                          LocalSearch search, SearchSpace offsets) {
  const SearchSpace space = claim(task, offsets);
  const int cities = pool.cities;
  for_warp_items(task, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    warp_for(0, cities, [&](int position) {
      const int city = space.tour[position] = space.queue[position] = tour[position];
      space.positions[city] = position;
      space.queued[city] = 1;
    });
    for (int head = 0, waiting = cities; waiting;) {
      const int city = space.queue[head];
      on_first_lane([&] { space.queued[city] = 0; });
      head = wrap(head + 1, cities);
      --waiting;
      const Move move = find_move(weights, neighbours, search, space, city);
      if (move.kind == NO_MOVE) continue;
      apply_move(space, cities, move);
      waiting += wake_ends(space, cities, move, head + waiting);
    }
    warp_for(0, cities, [&](int position) { tour[position] = space.tour[position]; });
    const i64 length = tour_length(weights, space.tour);
    if (this_lane() == 0) lengths_of(pool)[slot] = length;
  });
}
