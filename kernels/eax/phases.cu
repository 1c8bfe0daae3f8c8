// Kernels for an EAX generation's lineage, lengths and phase. One thread per pair, or per run in
// advance_phase. CPU version: gpuga/cpu/eax/phases.py.
#include "common/pool.cuh"
#include "runtime/warp.cuh"
#include "state/eax.cuh"

// Compute the LineOpt of each pair's child, before any parent is replaced.
THREAD_KERNEL find_child_lineopts(PerThread work, Pool pool, Cycles cycles) {
  const int slot = thread_item(work);
  if (is_inactive(work, slot)) return;
  const LineOpt lineopt = child_lineopt(pool, slot, parents_of(pool)[slot]);
  cycles.lineopts[2 * member_index(pool, slot)] = lineopt.ancestor;
  cycles.lineopts[2 * member_index(pool, slot) + 1] = lineopt.length;
}

// Count the children as evaluations, and record each replaced member's new length.
THREAD_KERNEL summarise_pairs(PerThread work, Pool pool, Cycles cycles, Record record) {
  if (stopped(work)) return;
  const int slot = thread_item(work);
  const i64 pair = member_index(pool, slot);
  const u64 made = warp_sum(slot < work.last ? min(cycles.counts[pair], (i32)cycles.children) : 0);
  if (this_lane() == 0) atomicAdd(reinterpret_cast<u64*>(record.evaluations + this_run()), made);
  if (slot >= work.last || !cycles.gains[pair]) return;
  const LineOpt lineopt = {cycles.lineopts[2 * pair], cycles.lineopts[2 * pair + 1]};
  record_change(work, pool, slot, lineopt, lengths_of(pool)[slot] - cycles.gains[pair]);
}

// Move to the second phase, or mark the run converged, when progress has stalled.
THREAD_KERNEL advance_phase(PerThread work, Pool pool, Phases phases, Record record) {
  if (is_inactive(work, thread_item(work))) return;
  const i64 run = this_run(), generation = generation_of(work);
  const i64 watched = phases.watches_total ? pool.total[run] : pool.shortest[run];
  if (watched < phases.shortest[run]) {
    phases.shortest[run] = watched;
    phases.improved_at[run] = generation;
  }
  const i64 stalled_for = generation - phases.improved_at[run];
  i64& stall_limit = phases.stall_limit[run];
  if (stall_limit == 0 && stalled_for >= phases.patience)
    stall_limit = max(1ll, phases.watches_total ? 0 : (generation - phases.started_at[run]) / 10);
  const bool ended = 0 < stall_limit && stall_limit <= stalled_for;
  if (pool.total[run] == pool.shortest[run] * pool.size ||
      (ended && phases.phase[run] == BLOCK_E_SETS)) {
    record.converged[run] = 1;
  } else if (ended) {
    phases.phase[run] = BLOCK_E_SETS;
    stall_limit = 0;
    phases.started_at[run] = phases.improved_at[run] = generation;
  }
}
