// The kernel for generational survival. One thread per child. CPU version:
// gpuga/cpu/classic/survival.py.
#include "common/pool.cuh"

// Swap the children into the slots of all members except the elite. A single elite tour keeps its
// slot; a larger elite must already be sorted to the front.
THREAD_KERNEL replace_members(PerThread work, Pool pool) {
  const int child = thread_item(work), elite = 2 * pool.size - pool.capacity;
  if (is_inactive(work, child)) return;
  const int elite_start = elite == 1 ? pool.shortest_slot[this_run()] : 0;
  const int slot = child < elite_start ? child : child + elite, other = pool.size + child;
  i32* rows = pool.rows + this_run() * pool.capacity;
  swap_values(rows[slot], rows[other]);
  swap_values(lengths_of(pool)[slot], lengths_of(pool)[other]);
}
