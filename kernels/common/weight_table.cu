// The kernel that computes a distance matrix from coordinates. One warp per row. CPU version:
// gpuga/cpu/common/weight_table.py.
#include "common/weights.cuh"

// Write the weights of `source` into the table of `target`. Each item is one row.
WARP_KERNEL fill_table(PerWarp work, PerRun<Weights> sources, PerRun<Weights> targets) {
  const Weights source = sources.for_this_run(), target = targets.for_this_run();
  const int cities = source.cities;
  for_warp_items(work, [&](int origin) {
    warp_for(0, origin < cities ? cities : 0, [&](int destination) {
      const i64 value = origin == destination ? 0 : weight(source, origin, destination);
      if (target.rule == NARROW_TABLE) target.narrow_table[origin * cities + destination] = value;
      else target.table[origin * cities + destination] = value;
    });
  });
}
