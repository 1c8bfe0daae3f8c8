// Survival: members and children trade slots. One thread per child or per member.
#include "operators.cuh"
#include "pool.cuh"
#include "tiles.cuh"

INLINE void trade(const Pool& pool, int slot, int other) {
  i32* rows = pool.rows + this_run() * pool.capacity;
  exchange(rows[slot], rows[other]);
  exchange(lengths_of(pool)[slot], lengths_of(pool)[other]);
}

THREAD_KERNEL replace_members(PerThread task, Pool pool) {
  const int child = thread_item(task), elite = 2 * pool.size - pool.capacity;
  if (idle(task, child)) return;
  const int elite_start = elite == 1 ? pool.shortest_slot[this_run()] : 0;
  trade(pool, child < elite_start ? child : child + elite, pool.size + child);
}

THREAD_KERNEL replace_worst(PerThread task, Pool pool, Newcomer newcomer) {
  if (stopped(task)) return;
  const int slot = thread_item(task);
  Summary worst = no_items();
  if (slot < task.last) worst = {-lengths_of(pool)[slot], slot, 0};
  if (!summarise_run(task, worst) || threadIdx.x > 0) return;
  if (lengths_of(pool)[newcomer.slot] < -worst.key) trade(pool, worst.index, newcomer.slot);
}
