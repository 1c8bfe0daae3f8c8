// The one-point, OX and PMX crossovers, which keep a segment of the first parent. One warp per
// child. CPU version: gpuga/cpu/classic/order_crossovers.py.
#include "classic/mating.cuh"

// Copy the first parent's positions [start, stop), then fill on from `stop` with the missing
// cities, in the second parent's cyclic order from `read_from`.
INLINE void keep_and_fill(const Mating& mating, u8* missing, int cities, int start, int stop,
                          int read_from) {
  u32* const missing_fours = reinterpret_cast<u32*>(missing);  // workspace arrays are padded
  warp_for(0, (cities + 3) / 4, [&](int four) { missing_fours[four] = 0x01010101u; });
  warp_for(start, stop,
           [&](int position) { missing[mating.child[position] = mating.first[position]] = 0; });
  warp_compact(
      cities,
      [&](int index) {
        const int city = mating.second[wrap(read_from + index, cities)];
        return missing[city] ? city : -1;
      },
      [&](int rank, int city) { mating.child[wrap(stop + rank, cities)] = city; });
}

// Copy the head of the first parent, then the missing cities in the second's order.
INLINE void one_point(const Work&, const Weights& weights, const Mating& mating,
                      const TourSpace& space) {
  keep_and_fill(mating, space.marks, weights.cities, 0, mating.point + 1, 0);
}

// Order crossover (Davis, 1985): keep a segment, then add the missing cities in the second parent's
// order, reading and writing from the segment's end.
INLINE void ox(const Work&, const Weights& weights, const Mating& mating, const TourSpace& space) {
  const int start = min(mating.point, mating.other_point),
            stop = max(mating.point, mating.other_point) + 1;
  keep_and_fill(mating, space.marks, weights.cities, start, stop, stop);
}

// Partially mapped crossover (Goldberg and Lingle, 1985). Each lane follows the mapping for one
// position.
INLINE void pmx(const Work&, const Weights& weights, const Mating& mating, const TourSpace& space) {
  const int start = min(mating.point, mating.other_point),
            stop = max(mating.point, mating.other_point) + 1;
  u16* const mapped = space.links;
  warp_for(0, weights.cities, [&](int city) { mapped[city] = city; });
  warp_for(start, stop,
           [&](int position) { mapped[mating.first[position]] = mating.second[position]; });
  warp_for(0, weights.cities, [&](int position) {
    const bool kept = position >= start && position < stop;
    int city = (kept ? mating.first : mating.second)[position];
    while (!kept && mapped[city] != city) city = mapped[city];
    mating.child[position] = city;
  });
}

MEDIUM_WARP_KERNEL breed_one_point(PerWarp work, PerRun<Weights> problems, Pool pool,
                                   Breeding breeding, TourSpace offsets) {
  breed<one_point>(work, problems.for_this_run(), pool, breeding, offsets);
}

MEDIUM_WARP_KERNEL breed_ox(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                            TourSpace offsets) {
  breed<ox>(work, problems.for_this_run(), pool, breeding, offsets);
}

MEDIUM_WARP_KERNEL breed_pmx(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                             TourSpace offsets) {
  breed<pmx>(work, problems.for_this_run(), pool, breeding, offsets);
}
