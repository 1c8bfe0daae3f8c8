// The ERX, greedy and SCX crossovers. One warp per child: the lanes share the search for each next
// city. CPU version: gpuga/cpu/classic/edge_crossovers.py.
#include "classic/mating.cuh"

// Build the edge map in `space.links`, and clear the visited marks. A city's four entries are its
// successor and predecessor in each parent. A duplicate entry, or a predecessor in an asymmetric
// problem, is replaced by the city itself.
INLINE void list_parental_edges(const Weights& weights, const Mating& mating,
                                const TourSpace& space) {
  const int cities = weights.cities;
  u16* const links = space.links;
  for (int side = 0; side < 4; side += 2) {
    const u16* parent = side ? mating.second : mating.first;
    warp_for(0, cities, [&](int position) {
      const int city = parent[position];
      for (int back = 0; back < 2; ++back) {
        const int other =
            back && !weights.symmetric ? city : parent[wrap(position + 1 - 2 * back, cities)];
        const bool repeats = side && (other == links[4 * city] || other == links[4 * city + 1]);
        links[4 * city + side + back] = repeats ? city : other;
      }
      space.marks[city] = 0;
    });
  }
}

// Append a city to the child and mark it visited.
INLINE void visit(const Mating& mating, const TourSpace& space, int position, int city) {
  on_first_lane([&] {
    mating.child[position] = city;
    space.marks[city] = 1;
  });
}

// Return the minimum key in each group of four consecutive lanes.
INLINE i64 min_of_four(i64 key) {
  key = min(key, __shfl_xor_sync(ALL_LANES, key, 1));
  return min(key, __shfl_xor_sync(ALL_LANES, key, 2));
}

// Edge recombination (Whitley et al., 1989): go to the neighbour with the fewest edges left.
// Sixteen lanes examine the four edges of each of the four neighbours.
INLINE void erx(const Work& work, const Weights& weights, const Mating& mating,
                const TourSpace& space) {
  const int cities = weights.cities, entry = this_lane() % 4, onward = this_lane() / 4 % 4;
  const u8* visited = space.marks;
  list_parental_edges(weights, mating, space);
  int city = mating.first[0];
  u32 words = 0;
  for (int position = 0; position < cities - 1; ++position) {
    visit(mating, space, position, city);
    if (position % WARP == 0)
      words = draw(work, CROSSING, mating.slot, (position + this_lane()) / 4)[this_lane()];
    const u32 word = from_lane(words, position % WARP);
    const int neighbour = space.links[4 * city + entry],
              beyond = space.links[4 * neighbour + onward];
    const u32 open = __ballot_sync(ALL_LANES, beyond != neighbour && !visited[beyond]);
    const int left = __popc(open & 0x1111u << entry);
    const i64 best = min_of_four(
        visited[neighbour] ? NEVER : left << 24 | (word >> 8 * entry & 255) << 16 | neighbour);
    city = best & 0xffff;
    if (best == NEVER) {
      const int start = uniform_int(word, cities);
      city = wrap(warp_find(start, start + cities,
                            [&](int other) { return !visited[wrap(other, cities)]; }),
                  cities);
    }
  }
  visit(mating, space, cities - 1, city);
}

// Follow the shortest parental edge to an unvisited city, or else go to the nearest one.
INLINE void greedy(const Work&, const Weights& weights, const Mating& mating,
                   const TourSpace& space) {
  list_parental_edges(weights, mating, space);
  int city = mating.point;
  const auto key_of = [&](int other) {
    return space.marks[other] ? NEVER : weight(weights, city, other) * 65536 + other;
  };
  for (int position = 0; position < weights.cities; ++position) {
    visit(mating, space, position, city);
    const i64 best = min_of_four(key_of(space.links[4 * city + this_lane() % 4]));
    city = (best == NEVER ? warp_min_over(0, weights.cities, key_of) : best) & 0xffff;
  }
}

// Sequential constructive crossover (Ahmed, 2010): go to the nearer of the next unvisited cities in
// the two parents. Each parent's unvisited cities form a linked list. Even lanes follow the first
// parent and odd lanes the second.
INLINE void scx(const Work&, const Weights& weights, const Mating& mating, const TourSpace& space) {
  const int cities = weights.cities, side = this_lane() % 2;
  const u16* parent = side ? mating.second : mating.first;
  u16* const links = space.links + 2 * side;
  warp_for(0, 2 * cities, [&](int index) {
    const int position = index / 2, city = parent[position];
    links[4 * city] = position + 1 < cities ? parent[position + 1] : cities;
    links[4 * city + 1] = position > 0 ? parent[position - 1] : cities;
    if (side) space.marks[city] = 0;
  });
  int city = 0, lowest = 0;
  for (int position = 0; position < cities - 1; ++position) {
    int next = links[4 * city];
    if (this_lane() < 2) {
      const int previous = links[4 * city + 1];
      links[4 * previous] = next;
      links[4 * next + 1] = previous;
    }
    visit(mating, space, position, city);
    if (__any_sync(ALL_LANES, next == cities))
      lowest = warp_find(lowest, cities, [&](int other) { return !space.marks[other]; });
    if (next == cities) next = lowest;
    // Ties go to the second parent.
    city = min_of_four((weight(weights, city, next) * 2 + 1 - side) * 65536 + next) & 0xffff;
  }
  visit(mating, space, cities - 1, city);
}

MEDIUM_WARP_KERNEL breed_erx(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                             TourSpace offsets) {
  breed<erx>(work, problems.for_this_run(), pool, breeding, offsets);
}

MEDIUM_WARP_KERNEL breed_greedy(PerWarp work, PerRun<Weights> problems, Pool pool,
                                Breeding breeding, TourSpace offsets) {
  breed<greedy>(work, problems.for_this_run(), pool, breeding, offsets);
}

MEDIUM_WARP_KERNEL breed_scx(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                             TourSpace offsets) {
  breed<scx>(work, problems.for_this_run(), pool, breeding, offsets);
}
