// Mutation as a mapping of positions, applied while a tour is written out and measured. CPU
// version: gpuga/cpu/classic/mutation.py.
#pragma once
#include "common/random.cuh"
#include "common/weights.cuh"
#include "state/classic.cuh"

struct Mutation {
  int kind, origin, target;

  // Return the position before the mutation of the city that ends up at `position`.
  INLINE int source_of(int position) const {
    const int low = min(origin, target), high = max(origin, target);
    if (position < low || position > high) return position;
    if (kind == INVERSION || (kind == SWAP && (position == low || position == high)))
      return low + high - position;
    if (kind == INSERTION)
      return position == target ? origin : position + (origin < target ? 1 : -1);
    return position;
  }
};

INLINE Mutation no_mutation() { return {NO_MUTATION, 0, 0}; }

// Draw a mutation's two positions. A scramble cannot be expressed by `source_of`, so it is applied
// to the staged tour here.
INLINE Mutation mutate(const Work& work, int kind, int slot, u16* staged, int cities) {
  const Words words = draw(work, MUTATING, slot, 0);
  const int origin = uniform_int(words.word0, cities), other = uniform_int(words.word1, cities - 1);
  const int target = other + (other >= origin), low = min(origin, target);
  if (kind == SCRAMBLE) shuffle(work, MUTATING, slot, staged + low, max(origin, target) - low + 1);
  return {kind, origin, target};
}

// Copy the staged tour to `tour` with the mutation applied, and return its length.
INLINE i64 write_mutated(const Weights& weights, const u16* staged, const Mutation& mutation,
                         u16* tour) {
  const int cities = weights.cities;
  return warp_sum_over(0, cities, [&](int position) {
    const int city = tour[position] = staged[mutation.source_of(position)];
    return weight(weights, city, staged[mutation.source_of(wrap(position + 1, cities))]);
  });
}
