// Crossovers that keep a segment of the first parent. One warp per child.
#include "classic/mating.cuh"

// Keep [start, stop), and fill on from its end with the second parent's other cities, read
// round from `read_from`: a ballot and a popcount give each its place.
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

INLINE void one_point(const Work&, const Weights& weights, const Mating& mating,
                      const TourSpace& space) {
  keep_and_fill(mating, space.marks, weights.cities, 0, mating.point + 1, 0);
}

INLINE void ox(const Work&, const Weights& weights, const Mating& mating, const TourSpace& space) {
  const int start = min(mating.point, mating.other_point),
            stop = max(mating.point, mating.other_point) + 1;
  keep_and_fill(mating, space.marks, weights.cities, start, stop, stop);
}

// Each lane follows the mapping for its own position.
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

WARP_KERNEL breed_one_point(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                            TourSpace offsets) {
  breed<one_point>(work, problems.mine(), pool, breeding, offsets);
}

WARP_KERNEL breed_ox(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                     TourSpace offsets) {
  breed<ox>(work, problems.mine(), pool, breeding, offsets);
}

WARP_KERNEL breed_pmx(PerWarp work, PerRun<Weights> problems, Pool pool, Breeding breeding,
                      TourSpace offsets) {
  breed<pmx>(work, problems.mine(), pool, breeding, offsets);
}
