// Generational survival: members and children trade slots. One thread per child.
#include "common/pool.cuh"

THREAD_KERNEL replace_members(PerThread work, Pool pool) {
  const int child = thread_item(work), elite = 2 * pool.size - pool.capacity;
  if (idle(work, child)) return;
  const int elite_start = elite == 1 ? pool.shortest_slot[this_run()] : 0;
  const int slot = child < elite_start ? child : child + elite, other = pool.size + child;
  i32* rows = pool.rows + this_run() * pool.capacity;
  exchange(rows[slot], rows[other]);
  exchange(lengths_of(pool)[slot], lengths_of(pool)[other]);
}
