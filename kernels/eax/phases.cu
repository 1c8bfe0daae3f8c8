// The end of an EAX generation. One thread per pair, or per run.
#include "common/pool.cuh"
#include "runtime/warp.cuh"
#include "state/eax.cuh"

THREAD_KERNEL trace_lineage(PerThread work, Pool pool, Cycles cycles) {
  const int slot = thread_item(work);
  if (idle(work, slot)) return;
  const Line line = line_through(pool, slot, parents_of(pool)[slot]);
  cycles.lines[2 * member_index(pool, slot)] = line.ancestor;
  cycles.lines[2 * member_index(pool, slot) + 1] = line.length;
}

THREAD_KERNEL summarise_pairs(PerThread work, Pool pool, Cycles cycles, Record record) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  const i64 pair = member_index(pool, slot);
  const u64 made = warp_sum(slot < work.last ? min(cycles.counts[pair], (i32)cycles.children) : 0);
  if (this_lane() == 0) atomicAdd(reinterpret_cast<u64*>(record.evaluations + this_run()), made);
  if (slot >= work.last || !cycles.gains[pair]) return;
  const Line line = {cycles.lines[2 * pair], cycles.lines[2 * pair + 1]};
  note_change(work, pool, slot, line, lengths_of(pool)[slot] - cycles.gains[pair]);
}

THREAD_KERNEL advance_phase(PerThread work, Pool pool, Phases phases, Record record) {
  if (idle(work, thread_item(work))) return;
  const i64 run = this_run(), generation = generation_of(work);
  const i64 watched = phases.watches_total ? pool.total[run] : pool.shortest[run];
  if (watched < phases.shortest[run]) {
    phases.shortest[run] = watched;
    phases.improved_at[run] = generation;
  }
  const i64 still = generation - phases.improved_at[run];
  i64& stall_limit = phases.stall_limit[run];
  if (stall_limit == 0 && still >= phases.patience)
    stall_limit = max(1ll, phases.watches_total ? 0 : (generation - phases.started_at[run]) / 10);
  const bool ended = 0 < stall_limit && stall_limit <= still;
  if (pool.total[run] == pool.shortest[run] * pool.size ||
      (ended && phases.phase[run] == BLOCK_E_SETS)) {
    record.converged[run] = 1;
  } else if (ended) {
    phases.phase[run] = BLOCK_E_SETS;
    stall_limit = 0;
    phases.started_at[run] = phases.improved_at[run] = generation;
  }
}
