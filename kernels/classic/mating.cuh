// What every crossover's kernel does round it. One warp per child, staged in its workspace.
#pragma once
#include "classic/mutation.cuh"
#include "common/pool.cuh"

struct Mating {
  const u16* first;
  const u16* second;
  u16* child;
  int slot, point, other_point;
};

using Crossover = void(const Work&, const Weights&, const Mating&, const TourSpace&);

template <Crossover crossover>
INLINE void breed(const Work& work, const Weights& weights, const Pool& pool,
                  const Breeding& breeding, const TourSpace& offsets) {
  const TourSpace space = claim(work, offsets);
  const int cities = weights.cities;
  for_warp_items(work, [&](int slot) {
    const Words words = draw(work, BREEDING, slot, 0);
    const bool crossed = words.word0 < breeding.crossover_threshold;
    const bool mutated = words.word1 < breeding.mutation_threshold;
    const int place = slot - pool.size, first = parents_of(pool)[place];
    const int second = crossed ? parents_of(pool)[place ^ 1] : first;
    const u16* leader = tour_of(pool, first);
    u16* child = tour_of(pool, slot);
    i64 length = lengths_of(pool)[first];
    if (crossed) {
      const int point = below(words.word2, cities), other_point = below(words.word3, cities);
      crossover(work, weights,
                {leader, tour_of(pool, second), space.cities, slot, point, other_point}, space);
    } else {
      u16* copy = mutated ? space.cities : child;
      warp_for(0, cities, [&](int position) { copy[position] = leader[position]; });
    }
    if (crossed || mutated) {
      const Mutation mutation =
          mutated ? mutate(work, breeding.mutation, slot, space.cities, cities) : no_mutation();
      length = write_out(weights, space.cities, mutation, child);
    }
    if (this_lane() == 0) note_birth(work, pool, slot, first, second, length);
  });
}
