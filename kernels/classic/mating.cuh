// The breeding loop that all crossover kernels share. One warp per child, which is built in the
// warp's workspace and then written to the pool. CPU version: gpuga/cpu/classic/mating.py.
#pragma once
#include "classic/mutation.cuh"
#include "common/objective.cuh"

// The arguments of one crossover: two parent tours, the child's buffer and its slot.
struct Mating {
  const u16* first;
  const u16* second;
  u16* child;
  int slot, point, other_point;
};

using Crossover = void(const Work&, const Weights&, const Mating&, const TourSpace&);

// Make and measure one child per slot. Parents 2k and 2k + 1 make two children, and each is the
// first parent of one. `cross(mating)` builds a child in `staged`.
template <class Cross>
INLINE void breed_with(const Work& work, const Weights& weights, const Pool& pool,
                       const Breeding& breeding, u16* staged, Cross cross) {
  const int cities = weights.cities;
  for_warp_items(work, [&](int slot) {
    const Words words = draw(work, BREEDING, slot, 0);
    const bool crossed = words.word0 < breeding.crossover_threshold;
    const bool mutated = words.word1 < breeding.mutation_threshold;
    const int parent_index = slot - pool.size, first = parents_of(pool)[parent_index];
    const int second = crossed ? parents_of(pool)[parent_index ^ 1] : first;
    const u16* first_tour = tour_of(pool, first);
    u16* child = tour_of(pool, slot);
    i64 length = lengths_of(pool)[first];
    if (crossed) {
      const int point = uniform_int(words.word2, cities),
                other_point = uniform_int(words.word3, cities);
      cross(Mating{first_tour, tour_of(pool, second), staged, slot, point, other_point});
    } else {
      u16* copy = mutated ? staged : child;
      warp_for(0, cities, [&](int position) { copy[position] = first_tour[position]; });
    }
    if (crossed || mutated) {
      const Mutation mutation =
          mutated ? mutate(work, breeding.mutation, slot, staged, cities) : no_mutation();
      length = write_mutated(weights, staged, mutation, child);
    }
    if (crossed || mutated || breeding.evaluates_copies) length = changed_length(pool, length);
    if (this_lane() == 0) record_child(work, pool, slot, first, second, length);
  });
}

// Breed with a built-in crossover.
template <Crossover crossover>
INLINE void breed(const Work& work, const Weights& weights, const Pool& pool,
                  const Breeding& breeding, const TourSpace& offsets) {
  const TourSpace space = warp_workspace(work, offsets);
  breed_with(work, weights, pool, breeding, space.cities,
             [&](const Mating& mating) { crossover(work, weights, mating, space); });
}
