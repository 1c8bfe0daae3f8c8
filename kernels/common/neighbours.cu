// Candidate neighbour lists by exhaustive search. One warp per city: the lanes share each pass over
// the other cities. CPU version: gpuga/cpu/common/neighbours.py.
#include "common/weights.cuh"
#include "state/eax.cuh"

// Add a key to a set of distinct keys in which lane k holds the k-th, in `mine`.
INLINE void add_key(i64& mine, int& count, i64 key) {
  if (__ballot_sync(ALL_LANES, mine == key)) return;
  if (this_lane() == count) mine = key;
  ++count;
}

// Fill each city's candidate list, nearest first.
WARP_KERNEL choose_neighbours(PerWarp work, PerRun<Weights> problems, PerRun<Neighbours> lists,
                              NeighbourSpace offsets) {
  const Weights weights = problems.for_this_run();
  const Neighbours neighbours = lists.for_this_run();
  i64* const keys = warp_workspace(work, offsets).keys;
  const int cities = weights.cities, list_size = neighbours.count;
  for_warp_items(work, [&](int city) {
    if (city >= cities) return;
    const auto city_of = [&](i64 key) { return wrap(city + (int)(key & 0xffff), cities); };
    const auto key_of = [&](int offset) {
      return weight(weights, city, city_of(offset)) << 16 | offset;
    };
    i64 mine = NEVER;
    i64 key = warp_min_over(1, cities, [&](int offset) { return keys[offset] = key_of(offset); });
    int count = 0;
    while (key != NEVER && count < list_size / 2) {
      add_key(mine, count, key);
      const int blocker = city_of(key);
      key = warp_min_over(1, cities, [&](int offset) {
        const int other = city_of(offset);
        const bool clear = keys[offset] != NEVER && other != blocker &&
                           (blocker >= weights.real_cities ||
                            weight(weights, blocker, other) >= max(1ll, keys[offset] >> 16));
        return keys[offset] = clear ? keys[offset] : NEVER;
      });
    }
    warp_for(1, cities, [&](int offset) { keys[offset] = key_of(offset); });
    for (key = -1; count < list_size; add_key(mine, count, key))
      key = warp_min_over(1, cities,
                          [&](int offset) { return keys[offset] > key ? keys[offset] : NEVER; });
    int rank = 0;
    for (int lane = 0; lane < list_size; ++lane) rank += from_lane(mine, lane) < mine;
    if (this_lane() >= list_size) return;
    neighbours.cities[city * list_size + rank] = city_of(mine);
    neighbours.distances[city * list_size + rank] = mine >> 16;
  });
}
