// Candidate neighbours. One warp per city: its lanes share each pass over the other cities.
#include "common/weights.cuh"
#include "state/eax.cuh"

// Lane k holds the k-th of the distinct keys taken so far.
INLINE void take(i64& mine, int& count, i64 key) {
  if (__ballot_sync(ALL_LANES, mine == key)) return;
  if (this_lane() == count) mine = key;
  ++count;
}

WARP_KERNEL choose_neighbours(PerWarp work, PerRun<Weights> problems, PerRun<Neighbours> lists,
                              NeighbourSpace offsets) {
  const Weights weights = problems.mine();
  const Neighbours neighbours = lists.mine();
  i64* const keys = claim(work, offsets).keys;
  const int cities = weights.cities, room = neighbours.count;
  for_warp_items(work, [&](int city) {
    if (city >= cities) return;
    const auto city_of = [&](i64 key) { return wrap(city + (int)(key & 0xffff), cities); };
    const auto key_of = [&](int offset) {
      return weight(weights, city, city_of(offset)) << 16 | offset;
    };
    i64 mine = NEVER;
    i64 key = warp_min_over(1, cities, [&](int offset) { return keys[offset] = key_of(offset); });
    int count = 0;
    while (key != NEVER && count < room / 2) {
      take(mine, count, key);
      const int blocker = city_of(key);
      key = warp_min_over(1, cities, [&](int offset) {
        const int other = city_of(offset);
        const bool clear = keys[offset] != NEVER && other != blocker &&
                           (blocker >= weights.located ||
                            weight(weights, blocker, other) >= max(1ll, keys[offset] >> 16));
        return keys[offset] = clear ? keys[offset] : NEVER;
      });
    }
    warp_for(1, cities, [&](int offset) { keys[offset] = key_of(offset); });
    for (key = -1; count < room; take(mine, count, key))
      key = warp_min_over(1, cities,
                          [&](int offset) { return keys[offset] > key ? keys[offset] : NEVER; });
    int rank = 0;
    for (int lane = 0; lane < room; ++lane) rank += from_lane(mine, lane) < mine;
    if (this_lane() >= room) return;
    neighbours.cities[city * room + rank] = city_of(mine);
    neighbours.distances[city * room + rank] = mine >> 16;
  });
}
