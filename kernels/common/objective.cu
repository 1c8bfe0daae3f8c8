// The kernel that averages a user's objective. One warp per run. CPU version:
// gpuga/cpu/common/objective.py.
#include "common/objective.cuh"
#include "runtime/warp.cuh"

// Store the key of the members' mean value in `Pool.total`.
WARP_KERNEL average_objective(PerWarp work, Pool pool) {
  for_warp_items(work, [&](int) {
    double partial = 0, total = 0;
    for (int slot = this_lane(); slot < pool.size; slot += WARP)
      partial += value_of(pool, lengths_of(pool)[slot]);
    for (int lane = 0; lane < WARP; ++lane) total += from_lane(partial, lane);
    if (this_lane() == 0) pool.total[this_run()] = key_of(total / (double)pool.size);
  });
}
