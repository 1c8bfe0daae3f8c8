// Selection weights for linear ranking and collaborative selection. One thread per sorted position,
// which finds its ties by binary search. CPU version: gpuga/cpu/selection/ranking.py.
#include "selection/measures.cuh"

struct Range {
  int start, end;
};

// The positions within `bounds` whose key equals that at `index`.
template <class Key>
INLINE Range ties_of(int index, Range bounds, Key key_at) {
  const i64 key = key_at(index);
  return {bisect(bounds.start, index, [&](int other) { return key_at(other) == key; }),
          bisect(index + 1, bounds.end, [&](int other) { return key_at(other) != key; })};
}

INLINE Range equal_keys(const Pool& pool, const Sorting& order, int index) {
  const i64* keys = order.keys + this_run() * order.stride;
  return ties_of(index, {0, (int)pool.size}, [&](int other) { return keys[other]; });
}

INLINE int slot_at(const Sorting& order, int index) {
  return order.values[this_run() * order.stride + index];
}

// Give each member its linear ranking weight. `order` must be sorted by length.
THREAD_KERNEL assign_rank_weights(PerThread work, Pool pool, Sorting order, Selection selection) {
  const int index = thread_item(work);
  if (is_inactive(work, index)) return;
  const Range ties = equal_keys(pool, order, index);
  const i64 twice_rank = 2 * pool.size - ties.start - ties.end + 1;
  const double pressure = selection.pressure;
  const double share =
      2.0 - pressure + (pressure - 1.0) * (double)(twice_rank - 2) / (double)(pool.size - 1);
  weights_of(pool, selection)[slot_at(order, index)] = (i64)(share * (double)UNIT);
}

// Set each key to the member's LineOpt, so that sorting groups members into clusters.
THREAD_KERNEL key_by_ancestor(PerThread work, Pool pool, Sorting order) {
  const int index = thread_item(work);
  if (is_inactive(work, index)) return;
  const i64 row = row_of(pool, slot_at(order, index));
  order.keys[this_run() * order.stride + index] = pool.lineage[row * LINEAGE + ANCESTOR];
}

// Store roulette weights in sorted order, so that prefix sums give each cluster's total.
THREAD_KERNEL assign_sorted_weights(PerThread work, Pool pool, Sorting order, Selection masses) {
  const int index = thread_item(work);
  if (is_inactive(work, index)) return;
  const double length = value_of(pool, lengths_of(pool)[slot_at(order, index)]);
  weights_of(pool, masses)[index] =
      inverse_weight(value_of(pool, pool.shortest[this_run()]), length);
}

// Divide each cluster's total weight among its members in proportion to rank. A cluster is the
// members that have the same LineOpt.
THREAD_KERNEL share_within_clusters(PerThread work, Pool pool, Sorting order, Selection masses,
                                    Selection selection) {
  const int index = thread_item(work);
  if (is_inactive(work, index)) return;
  const Range cluster = equal_keys(pool, order, index);
  const Range ties =
      ties_of(index, cluster, [&](int other) { return lengths_of(pool)[slot_at(order, other)]; });
  const i64* totals = weights_of(pool, masses);
  const i64 members = cluster.end - cluster.start;
  const i64 mass = totals[cluster.end - 1] - (cluster.start ? totals[cluster.start - 1] : 0);
  const double share = (double)mass / (double)(members * (members + 1));
  weights_of(pool, selection)[slot_at(order, index)] =
      (i64)(share * (2 * cluster.end - ties.start - ties.end + 1));
}
