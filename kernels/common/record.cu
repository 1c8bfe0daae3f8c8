// Kernels that end a generation: best tour, history and stop rules. One thread per member; the
// block that finishes last writes the run's results. CPU version: gpuga/cpu/common/record.py.
#include "common/pool.cuh"
#include "runtime/tiles.cuh"

// Compute the members' minimum and total length, and save a new best tour. Returns true only in the
// thread that wrote the results.
INLINE bool reduce_lengths(const Work& work, const Pool& pool, const Record& record) {
  const int slot = thread_item(work);
  const i64 run = this_run();
  Summary summary = no_items();
  if (slot < work.last) summary = {lengths_of(pool)[slot], slot, lengths_of(pool)[slot]};
  if (pool.has_objective) summary.total = 0;  // order keys cannot be summed
  if (!reduce_run(work, summary)) return false;
  const bool improved = summary.key < record.best_lengths[run];
  if (improved) {
    const u16* tour = tour_of(pool, summary.index);
    for (int position = threadIdx.x; position < pool.stride; position += TILE)
      record.best_tours[run * pool.stride + position] = tour[position];
  }
  __syncthreads();
  if (threadIdx.x > 0) return false;
  pool.shortest[run] = summary.key;
  pool.shortest_slot[run] = summary.index;
  if (!pool.has_objective) pool.total[run] = summary.total;
  if (improved) {
    record.best_lengths[run] = summary.key;
    record.improved_at[run] = generation_of(work);
  }
  return true;
}

// Set the run's status to the first stop rule that it meets, if any.
INLINE void apply_stop_rules(const Runs& runs, const Record& record) {
  const i64 run = this_run(), finished = runs.generations[run] - 1;
  if (record.faults[run]) runs.status[run] = FAULTED;
  else if (record.best_lengths[run] <= record.targets[run]) runs.status[run] = REACHED_TARGET;
  else if (finished >= record.generation_limit) runs.status[run] = OUT_OF_GENERATIONS;
  else if (record.evaluations[run] > record.evaluation_limit) runs.status[run] = OUT_OF_EVALUATIONS;
  else if (finished - record.improved_at[run] >= record.stall_limit) runs.status[run] = STALLED;
  else if (record.converged[run]) runs.status[run] = CONVERGED;
}

// Update the population's statistics and the best tour without ending the generation.
THREAD_KERNEL update_best(PerThread work, Pool pool, Record record) {
  if (!stopped(work)) reduce_lengths(work, pool, record);
}

// Update the best tour, write a history row, count the generation and test for a stop.
THREAD_KERNEL close_generation(PerThread work, Runs runs, Pool pool, Record record) {
  if (stopped(work) || !reduce_lengths(work, pool, record)) return;
  const i64 run = this_run();
  const i64 row = run * record.history_rows + generation_of(work) % record.history_rows;
  i64* entry = record.history + row * HISTORY_COLUMNS;
  entry[0] = record.best_lengths[run];
  entry[1] = pool.total[run];
  entry[2] = record.distinct_edges[run];
  record.distinct_edges[run] = 0;
  record.evaluations[run] += record.new_evaluations;
  runs.generations[run] += 1;
  apply_stop_rules(runs, record);
}

// Apply the stop rules to a resumed run, whose limits may have changed. One thread per run.
THREAD_KERNEL check_stops(PerThread work, Runs runs, Record record) {
  if (!is_inactive(work, thread_item(work))) apply_stop_rules(runs, record);
}
