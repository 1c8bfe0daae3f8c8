// 2-opt, Or-opt and 3-opt local search with don't-look bits. One team per tour: each warp examines
// one edge, and its lanes evaluate moves in parallel. The move that the CPU's loops would reach
// first is applied. CPU version: gpuga/cpu/common/local_search.py.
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

// Return the move that the given lane holds. All lanes' moves have the same direction, t1 and t2.
INLINE Move move_of_lane(const Move& move, int lane) {
  const u32 middle = from_lane((u32)move.t3 << 16 | move.t4, lane);
  const u32 end = from_lane((u32)move.t5 << 16 | move.t6, lane);
  return {
      from_lane(move.kind, lane), move.direction,         move.t1,          move.t2,
      (int)(middle >> 16),        (int)(middle & 0xffff), (int)(end >> 16), (int)(end & 0xffff)};
}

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

// Each lane holds the start of a move with its gain so far, which is 0 if it has none. Return the
// first completion by a t5 and t6 that has a gain, or NO_MOVE. A start has only a few endings to
// try, so those of all starts are dealt to the lanes together.
INLINE Move extend_to_3opt(const Weights& weights, const Neighbours& neighbours,
                           const LocalSearch& search, const SearchSpace& space, const Move& start,
                           i64 start_gain) {
  const int cities = weights.cities, count = neighbours.count;
  const auto can_turn = [&](int kind) { return (kind == SEGMENT_SWAP) & (int)weights.symmetric; };
  const int near = bisect(0, start_gain > 0 ? count : 0, [&](int rank) {
    return neighbours.distances[start.t4 * count + rank] >= start_gain;
  });
  const Shares endings(near << can_turn(start.kind));
  for (int first = 0; first < endings.total; first += WARP) {
    const auto [lane, ending] = endings.locate(min(first + this_lane(), endings.total - 1));
    Move move = move_of_lane(start, lane);
    const int turned = ending & can_turn(move.kind);
    const int entry = move.t4 * count + (ending >> can_turn(move.kind));
    const i64 open_gain = from_lane(start_gain, lane) - neighbours.distances[entry];
    const int t5 = move.t5 = neighbours.cities[entry];
    const bool within =
        offset_from_t2(space, cities, move, t5) < offset_from_t2(space, cities, move, move.t3);
    const int t6 = move.t6 =
        adjacent_city(space, cities, t5, within && !turned ? move.direction : -move.direction);
    const bool closes = t5 != move.t3 && (within || move.kind != SEGMENT_SWAP) &&
                        !(turned && t5 == move.t2) &&
                        open_gain + removal_gain(weights, t6, t5) > weight(weights, t6, move.t1) &&
                        shortest_segment(space, cities, move, t5, t6) <= search.longest_segment;
    if (turned) move.kind = ADJACENT_FLIPS;
    if (const u32 votes = __ballot_sync(ALL_LANES, closes))
      return move_of_lane(move, __ffs(votes) - 1);
  }
  return {};
}

// Return the first improving move that removes the edge which reaches t2 in the given direction, or
// NO_MOVE. Each lane tries one pair of t3 and t4, and pairs with a positive partial gain are
// extended. 32 lanes suffice, because a city has at most 32 neighbours in an asymmetric problem and
// 16 in a symmetric one.
INLINE Move find_move(const Weights& weights, const Neighbours& neighbours,
                      const LocalSearch& search, const SearchSpace& space, int t2, int direction) {
  const int cities = weights.cities, two_way = weights.symmetric;
  const int rank = this_lane() >> two_way,
            entry = t2 * neighbours.count + min(rank, (int)neighbours.count - 1);
  const bool onward = !two_way || this_lane() % 2;
  const int t1 = adjacent_city(space, cities, t2, -direction), t3 = neighbours.cities[entry];
  const int t4 = adjacent_city(space, cities, t3, onward ? direction : -direction);
  const i64 open_gain = removal_gain(weights, t2, t1) - neighbours.distances[entry];
  const bool open = rank < neighbours.count && open_gain > 0 && t4 != t2;
  const i64 gain = open ? open_gain + removal_gain(weights, t4, t3) : 0;
  const bool closes = open && !onward && gain > weight(weights, t4, t1);
  const int kind = closes ? TWO_OPT : onward ? SEGMENT_SWAP : NESTED_FLIPS;
  const Move start = {kind, direction, t1, t2, t3, t4, t4, t4};
  // The first 2-exchange is taken unless a pair in an earlier lane can be extended.
  const u32 closing = __ballot_sync(ALL_LANES, closes);
  const bool extends = open & (search.longest_segment > 0) & !(closing << (WARP - 1 - this_lane()));
  if (__any_sync(ALL_LANES, extends)) {
    const Move move = extend_to_3opt(weights, neighbours, search, space, start, gain * extends);
    if (move.kind != NO_MOVE) return move;
  }
  return closing ? move_of_lane(start, __ffs(closing) - 1) : Move{};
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

// Give every warp the move of the first warp that has one. Return that warp, or -1 if none has.
INLINE int share_first_move(Move& move) {
  if (blockDim.x == WARP) return move.kind == NO_MOVE ? -1 : 0;
  __shared__ Move first_move;
  const int first = __ffs(__ballot_sync(ALL_LANES, gather_from_warps(move.kind, NO_MOVE))) - 1;
  if (first < 0) return first;
  if (threadIdx.x == first * WARP) first_move = move;
  __syncthreads();
  move = first_move;
  return first;
}

// Apply improving moves to each tour until its queue of cities to examine is empty. A city has
// two edges to examine, or one in an asymmetric problem. Most have no move, so the warps examine
// the next few at once, and the cities after the first with a move stay in the queue. A tour that
// uses up its work quantum saves its queue and sets the PAUSED flag, and the next launch resumes
// it.
TEAM_KERNEL improve_tours(PerTeam work, PerRun<Weights> problems, Pool pool,
                          PerRun<Neighbours> lists, LocalSearch search, SearchSpace offsets) {
  const Weights weights = problems.for_this_run();
  const Neighbours neighbours = lists.for_this_run();
  const SearchSpace space = team_workspace(work, offsets);
  const int cities = weights.cities, two_way = weights.symmetric;
  for_team_items(work, [&](int slot) {
    u16* tour = tour_of(pool, slot);
    const i64 row = search.slots ? this_run() * search.slots + slot - search.first_slot : 0;
    u16* const kept = search.queues + row * pool.stride;
    const bool resuming = search.pause_flags[RESUMING];
    int head = 0, waiting = resuming ? search.waiting[row] : cities;
    if (!waiting) return;
    team_for(0, cities, [&](int position) {
      const int city = space.tour[position] = tour[position];
      space.positions[city] = position;
      space.queued[city] = 0;
    });
    team_for(0, waiting, [&](int index) {
      space.queued[space.queue[index] = resuming ? kept[index] : tour[index]] = 1;
    });
    int tried = 0;  // the edges of the city at `head` that are known to have no move
    for (i64 work_quantum = search.work_quantum; waiting && work_quantum > 0;) {
      const int offered = min(waiting << two_way, tried + (int)blockDim.x / WARP);
      const int edge = min(tried + this_warp(), offered - 1);
      const int city = space.queue[wrap(head + (edge >> two_way), cities)];
      Move move = find_move(weights, neighbours, search, space, city, 2 * (edge & two_way) - 1);
      const int first = share_first_move(move);
      const int examined = (first < 0 ? offered : tried + first + 1 + two_way) >> two_way;
      tried = first < 0 ? offered & two_way : 0;
      if (threadIdx.x < examined) space.queued[space.queue[wrap(head + threadIdx.x, cities)]] = 0;
      head = wrap(head + examined, cities);
      waiting -= examined;
      work_quantum -= examined;
      if (first < 0) continue;
      apply_move(space, cities, move);
      work_quantum -= cities / CITIES_PER_WORK_UNIT;
      waiting += from_first_thread(
          this_warp() ? 0 : enqueue_endpoints(space, cities, move, head + waiting));
    }
    team_for(0, cities, [&](int position) { tour[position] = space.tour[position]; });
    team_for(0, waiting, [&](int index) { kept[index] = space.queue[wrap(head + index, cities)]; });
    if (this_warp() > 0) return;
    const i64 length = waiting ? 0 : tour_length(weights, space.tour);
    if (this_lane() > 0) return;
    if (search.slots) search.waiting[row] = waiting;
    if (waiting) atomicOr(search.pause_flags + PAUSED, 1u);
    else lengths_of(pool)[slot] = length;
  });
}
