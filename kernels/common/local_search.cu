// 2-opt, Or-opt and 3-opt local search with don't-look bits. One warp per tour: the lanes evaluate
// moves in parallel, and a ballot picks the move that the CPU's loops would reach first. CPU
// version: gpuga/cpu/common/local_search.py.
#include "common/chains.cuh"
#include "common/moves.cuh"
#include "common/pool.cuh"

// Move.kind, by how the move is applied: one reversal; two reversals, the second overlapping the
// first; reversals of two adjacent segments; or two segments swapped without reversal.
enum { NO_MOVE, TWO_OPT, NESTED_FLIPS, ADJACENT_FLIPS, SEGMENT_SWAP };

// A sequential 2- or 3-exchange. In a 2-exchange, t5 and t6 equal t4.
struct Move {
  int kind, direction, t1, t2, t3, t4, t5, t6;
};

// Return the number of steps from t2 to `city` in the move's direction.
INLINE int offset_from_t2(const SearchSpace& space, int cities, const Move& move, int city) {
  return wrap((space.positions[city] - space.positions[move.t2]) * move.direction, cities);
}

// Return the number of cities in the shortest of a 3-exchange's three segments.
INLINE int shortest_segment(const SearchSpace& space, int cities, const Move& move, int t5,
                            int t6) {
  const int one = min(offset_from_t2(space, cities, move, move.t3),
                      offset_from_t2(space, cities, move, move.t4));
  const int other =
      min(offset_from_t2(space, cities, move, t5), offset_from_t2(space, cities, move, t6));
  const int low = min(one, other), high = max(one, other);
  return min(low + 1, min(high - low, cities - 1 - high));
}

// Search for a t5 and t6 that complete the move with a gain; else return NO_MOVE. Each lane tries
// one pair of t5 and t6.
INLINE Move extend_to_3opt(const Weights& weights, const Neighbours& neighbours,
                           const LocalSearch& search, const SearchSpace& space, const Move& move,
                           i64 gain) {
  const int cities = weights.cities, loop_end = offset_from_t2(space, cities, move, move.t3);
  const int ways = move.kind == SEGMENT_SWAP && weights.symmetric ? 2 : 1;
  int t5 = 0, t6 = 0;
  const int found = warp_find(0, ways * neighbours.count, [&](int ending) {
    const int entry = move.t4 * neighbours.count + (ending >> (ways - 1)),
              turned = ending & (ways - 1);
    const i64 open_gain = gain - neighbours.distances[entry];
    t5 = neighbours.cities[entry];
    const bool within = offset_from_t2(space, cities, move, t5) < loop_end;
    t6 = adjacent_city(space, cities, t5, within && !turned ? move.direction : -move.direction);
    return open_gain > 0 && t5 != move.t3 && (within || move.kind != SEGMENT_SWAP) &&
           !(turned && t5 == move.t2) &&
           open_gain + removal_gain(weights, t6, t5) > weight(weights, t6, move.t1) &&
           shortest_segment(space, cities, move, t5, t6) <= search.longest_segment;
  });
  if (found == ways * neighbours.count) return {};
  return {found & (ways - 1) ? ADJACENT_FLIPS : move.kind,
          move.direction,
          move.t1,
          move.t2,
          move.t3,
          move.t4,
          from_lane(t5, found % WARP),
          from_lane(t6, found % WARP)};
}

// Return the first improving move that removes an edge at t2, or NO_MOVE. Each lane tries one pair
// of t3 and t4, and pairs with a positive partial gain are extended in lane order. 32 lanes
// suffice, because a city has at most 32 neighbours in an asymmetric problem and 16 in a symmetric
// one.
INLINE Move find_move(const Weights& weights, const Neighbours& neighbours,
                      const LocalSearch& search, const SearchSpace& space, int t2) {
  const int cities = weights.cities, two_way = weights.symmetric;
  const int rank = this_lane() >> two_way,
            entry = t2 * neighbours.count + min(rank, (int)neighbours.count - 1);
  const int t3 = neighbours.cities[entry];
  const bool onward = !two_way || this_lane() % 2;
  for (int direction = -1; direction < 2 * two_way; direction += 2) {
    const int t1 = adjacent_city(space, cities, t2, -direction);
    const int t4 = adjacent_city(space, cities, t3, onward ? direction : -direction);
    const i64 open_gain = removal_gain(weights, t2, t1) - neighbours.distances[entry];
    const bool open = rank < neighbours.count && open_gain > 0 && t4 != t2;
    const i64 gain = open ? open_gain + removal_gain(weights, t4, t3) : 0;
    const bool closes = open && !onward && gain > weight(weights, t4, t1);
    const int kind = closes ? TWO_OPT : onward ? SEGMENT_SWAP : NESTED_FLIPS;
    for (u32 left = __ballot_sync(ALL_LANES, search.longest_segment ? open : closes); left;
         left &= left - 1) {
      const int lane = __ffs(left) - 1, last = from_lane(t4, lane);
      Move move = {from_lane(kind, lane), direction, t1, t2, from_lane(t3, lane), last, last, last};
      if (move.kind != TWO_OPT)
        move = extend_to_3opt(weights, neighbours, search, space, move, from_lane(gain, lane));
      if (move.kind != NO_MOVE) return move;
    }
  }
  return {};
}

// Apply the move to the tour in the workspace.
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

// Append the move's cities to the queue, and return how many were added. Lane k adds the k-th city,
// unless it is already queued or an earlier lane holds the same city.
INLINE int enqueue_endpoints(const SearchSpace& space, int cities, const Move& move, int tail) {
  const int lane = this_lane();
  const int end = lane == 1   ? move.t2
                  : lane == 2 ? move.t3
                  : lane == 3 ? move.t4
                  : lane == 4 ? move.t5
                  : lane == 5 ? move.t6
                              : move.t1;
  bool is_first = true;  // Shuffles are used because GPUs before Volta have no __match_any_sync.
  for (int earlier = 0; earlier < 6; ++earlier)
    is_first &= from_lane(end, earlier) != end || earlier >= lane;
  return warp_compact(
      WARP, [&](int) { return is_first && !space.queued[end] ? end : -1; },
      [&](int rank, int city) {
        space.queue[wrap(tail + rank, cities)] = city;
        space.queued[city] = 1;
      });
}

// Apply improving moves to each tour until its queue of cities to examine is empty. A tour that
// uses up its work quantum saves its queue and sets the PAUSED flag, and the next launch resumes
// it.
HEAVY_WARP_KERNEL improve_tours(PerWarp work, PerRun<Weights> problems, Pool pool,
                                PerRun<Neighbours> lists, LocalSearch search, SearchSpace offsets) {
  const Weights weights = problems.for_this_run();
  const Neighbours neighbours = lists.for_this_run();
  const SearchSpace space = warp_workspace(work, offsets);
  const int cities = weights.cities;
  for_warp_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    const i64 row = search.slots ? this_run() * search.slots + slot - search.first_slot : 0;
    u16* const kept = search.queues + row * pool.stride;
    const bool resuming = search.pause_flags[RESUMING];
    int head = 0, waiting = resuming ? search.waiting[row] : cities;
    if (!waiting) return;
    warp_for(0, cities, [&](int position) {
      const int city = space.tour[position] = tour[position];
      space.positions[city] = position;
      space.queued[city] = 0;
    });
    warp_for(0, waiting, [&](int index) {
      space.queued[space.queue[index] = resuming ? kept[index] : tour[index]] = 1;
    });
    for (i64 work_quantum = search.work_quantum; waiting && work_quantum > 0; --work_quantum) {
      const int city = space.queue[head];
      on_first_lane([&] { space.queued[city] = 0; });
      head = wrap(head + 1, cities);
      --waiting;
      const Move move = find_move(weights, neighbours, search, space, city);
      if (move.kind == NO_MOVE) continue;
      apply_move(space, cities, move);
      work_quantum -= cities / CITIES_PER_WORK_UNIT;
      waiting += enqueue_endpoints(space, cities, move, head + waiting);
    }
    warp_for(0, cities, [&](int position) { tour[position] = space.tour[position]; });
    warp_for(0, waiting, [&](int index) { kept[index] = space.queue[wrap(head + index, cities)]; });
    const i64 length = waiting ? 0 : tour_length(weights, space.tour);
    if (this_lane() > 0) return;
    if (search.slots) search.waiting[row] = waiting;
    if (waiting) atomicOr(search.pause_flags + PAUSED, 1u);
    else lengths_of(pool)[slot] = length;
  });
}
