// Tournament, lowest-measure and ring selection. One thread per member or per parent. CPU version:
// gpuga/cpu/selection/draws.py.
#include "common/random.cuh"
#include "runtime/tiles.cuh"
#include "selection/measures.cuh"

// Find the lowest measure among the members, and the first slot that has it.
THREAD_KERNEL find_lowest(PerThread work, Pool pool, Selection selection) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  Summary summary = no_items();
  if (slot < work.last) summary = {key_of(measure_of(pool, selection, slot)), slot, 0};
  if (!reduce_run(work, summary) || threadIdx.x > 0) return;
  selection.lowest[this_run()] = from_key(summary.key);
  selection.lowest_slot[this_run()] = summary.index;
}

// Choose the member that `find_lowest` found as every parent.
THREAD_KERNEL select_lowest(PerThread work, Pool pool, Selection selection) {
  const int item = thread_item(work);
  if (!is_inactive(work, item))
    parents_of(pool)[draw_index(selection, item)] = selection.lowest_slot[this_run()];
}

// Choose each parent as the shortest of `tournament_size` members drawn with replacement.
THREAD_KERNEL hold_tournaments(PerThread work, Pool pool, Selection selection) {
  const int item = thread_item(work), parent_index = draw_index(selection, item);
  if (is_inactive(work, item)) return;
  Words words = {};
  int winner = 0;
  i64 shortest = UNEVALUATED;
  for (int contestant = 0; contestant < selection.tournament_size; ++contestant) {
    if (contestant % 4 == 0) words = draw(work, SELECTING, parent_index, contestant / 4);
    const int rival = uniform_int(words[contestant], pool.size);
    if (lengths_of(pool)[rival] < shortest) {
      winner = rival;
      shortest = lengths_of(pool)[rival];
    }
  }
  parents_of(pool)[parent_index] = winner;
}

// Give each member the next one in the cyclic order `ring` as its parent B.
THREAD_KERNEL pair_in_ring(PerThread work, Pool pool, Sorting ring) {
  const int index = thread_item(work);
  if (is_inactive(work, index)) return;
  const i32* slots = ring.values + this_run() * ring.stride;
  parents_of(pool)[slots[index]] = slots[wrap(index + 1, pool.size)];
}
