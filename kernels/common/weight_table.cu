// A table of all weights, made from the points. One warp per row.
#include "common/weights.cuh"

WARP_KERNEL fill_table(PerWarp work, PerRun<Weights> sources, PerRun<Weights> targets) {
  const Weights source = sources.mine(), target = targets.mine();
  const int cities = source.cities;
  for_warp_items(work, [&](int origin) {
    warp_for(0, origin < cities ? cities : 0, [&](int destination) {
      const i64 found = origin == destination ? 0 : weight(source, origin, destination);
      if (target.rule == NARROW_TABLE) target.narrow_table[origin * cities + destination] = found;
      else target.table[origin * cities + destination] = found;
    });
  });
}
