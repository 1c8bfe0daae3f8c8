// Selections that need no wheel. One thread per member or per draw.
#include "common/random.cuh"
#include "runtime/tiles.cuh"
#include "selection/measures.cuh"

THREAD_KERNEL find_lowest(PerThread work, Pool pool, Selection selection) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  Summary summary = no_items();
  // Doubles that are not negative are ordered as their bits are.
  if (slot < work.last)
    summary = {__double_as_longlong(measure_of(pool, selection, slot)), slot, 0};
  if (!summarise_run(work, summary) || threadIdx.x > 0) return;
  selection.lowest[this_run()] = __longlong_as_double(summary.key);
  selection.lowest_slot[this_run()] = summary.index;
}

THREAD_KERNEL take_lowest(PerThread work, Pool pool, Selection selection) {
  const int item = thread_item(work);
  if (!idle(work, item))
    parents_of(pool)[place_of(selection, item)] = selection.lowest_slot[this_run()];
}

THREAD_KERNEL hold_tournaments(PerThread work, Pool pool, Selection selection) {
  const int item = thread_item(work), place = place_of(selection, item);
  if (idle(work, item)) return;
  Words words = {};
  int winner = 0;
  i64 shortest = NEVER;
  for (int contestant = 0; contestant < selection.contestants; ++contestant) {
    if (contestant % 4 == 0) words = draw(work, SELECTING, place, contestant / 4);
    const int rival = below(words[contestant], pool.size);
    if (lengths_of(pool)[rival] < shortest) {
      winner = rival;
      shortest = lengths_of(pool)[rival];
    }
  }
  parents_of(pool)[place] = winner;
}

THREAD_KERNEL pair_round_ring(PerThread work, Pool pool, Sorting ring) {
  const int index = thread_item(work);
  if (idle(work, index)) return;
  const i32* slots = ring.values + this_run() * ring.stride;
  parents_of(pool)[slots[index]] = slots[wrap(index + 1, pool.size)];
}
