// Randomised nearest-neighbour tours for EAX's initial population. One warp per tour: the lanes
// share the search for each next city. CPU version: gpuga/cpu/eax/initial_tours.py.
#include "common/chains.cuh"
#include "common/pool.cuh"
#include "common/random.cuh"
#include "state/eax.cuh"

// Each unvisited neighbour is skipped with probability SKIP_CHANCE / 256.
constexpr u32 SKIP_CHANCE = 64;
// When all neighbours are visited, at most this many other cities are compared, which keeps the
// cost of a tour linear.
constexpr int MAX_FALLBACK_CITIES = 1024;

// Build each tour from a random city by moving to the nearest unvisited neighbour. Neighbours are
// skipped at random so that the tours differ. Fixed edges are always followed.
HEAVY_WARP_KERNEL build_initial_tours(PerWarp work, PerRun<Weights> problems, Pool pool,
                                      PerRun<Neighbours> lists, SearchSpace offsets) {
  const Weights weights = problems.for_this_run();
  const Neighbours neighbours = lists.for_this_run();
  const SearchSpace space = warp_workspace(work, offsets);
  const int cities = weights.cities, lane = this_lane();
  u16 *const free = space.queue, *const free_index = space.positions;
  for_warp_items(work, [&](int slot) {
    const auto if_free = [&](int city) {
      space.queued[city] = !can_enter(weights, city);
      return space.queued[city] ? -1 : city;
    };
    int left = warp_compact(cities, if_free, [&](int rank, int city) {
      free[rank] = city;
      free_index[city] = rank;
    });
    int city = free[uniform_int(draw(work, INITIALISING, slot, 0).word0, left)], previous = city;
    u32 words = 0;
    for (int position = 0; position < cities; ++position) {
      const bool was_free = !space.queued[city];
      left -= was_free;
      on_first_lane([&] {
        space.tour[position] = city;
        if (!was_free) return;
        const int freed_index = free_index[city], moved = free[left];
        free[freed_index] = moved;
        free_index[moved] = freed_index;
        space.queued[city] = 1;
      });
      if (position % WARP == 0)
        words = draw(work, INITIALISING, slot, 1 + (position + lane) / 4)[lane];
      const int following = next_in_chain(weights, previous, city);
      previous = city;
      city = following;
      if (city != previous) continue;
      u32 word = from_lane(words, position % WARP);
      const int neighbour =
          lane < neighbours.count ? neighbours.cities[city * neighbours.count + lane] : city;
      u32 open = __ballot_sync(ALL_LANES, !space.queued[neighbour]);
      for (; (open & (open - 1)) && (word & 255) < SKIP_CHANCE; word = word >> 8 | 255u << 24)
        open &= open - 1;
      const auto key_of = [&](int index) {
        return weight(weights, city, free[index]) * 65536 + free[index];
      };
      city = open ? from_lane(neighbour, __ffs(open) - 1)
                  : warp_min_over(0, min(left, MAX_FALLBACK_CITIES), key_of) & 0xffff;
    }
    u16* tour = tour_of(pool, slot);
    warp_for(0, cities, [&](int position) { tour[position] = space.tour[position]; });
  });
}
