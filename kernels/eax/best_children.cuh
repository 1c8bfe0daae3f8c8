// Keeps each pair's best child from scoring to adoption, so that it is not built twice. CPU
// version: gpuga/cpu/eax/best_children.py.
#pragma once
#include "eax/subtours.cuh"

// A change packs three fields of this many bits: the cut, and `mates` at each of the cut's ports.
constexpr int FIELD_BITS = 20, FIELD_MASK = (1 << FIELD_BITS) - 1;

// Copy the child in the workspace to `changes`.
INLINE void save_changes(const Member& a, const ChildSpace& space, int cut_count, i64* changes) {
  team_for(0, cut_count, [&](int index) {
    const int port = 2 * a.tour[space.cuts[index]];
    const i64 mates =
        (i64)space.mates[port] << FIELD_BITS | space.mates[opposite_port(a.links, port)];
    changes[index] = mates << FIELD_BITS | space.cuts[index];
  });
}

// Put a saved child back into the workspace.
INLINE void load_changes(const Member& a, const ChildSpace& space, int cut_count,
                         const i64* changes) {
  team_for(0, cut_count, [&](int index) {
    const i64 change = changes[index];
    const int port = 2 * a.tour[change & FIELD_MASK];
    space.cuts[index] = change & FIELD_MASK;
    space.mates[port] = change >> 2 * FIELD_BITS;
    space.mates[opposite_port(a.links, port)] = change >> FIELD_BITS & FIELD_MASK;
  });
}

// Save the child in the workspace if its positive score is the pair's best so far. Teams score a
// pair's children in any order, so the lower number wins a tie.
INLINE void keep_if_best(const Pool& pool, const Cycles& cycles, const ChildSpace& space,
                         const Member& a, i64 pair, int number, double score, const Child& child) {
  // The bits of positive doubles are in the same order as their values.
  u64* const best = reinterpret_cast<u64*>(cycles.scores + pair);
  const u64 bits = __double_as_longlong(score);
  bool is_best = false;
  // Most children lose to an earlier one, and need not wait for the lock.
  if (threadIdx.x == 0 && atomicOr(best, 0ull) <= bits) {
    acquire_lock(cycles.locks + pair);
    const u64 before = atomicMax(best, bits);
    is_best = bits > before || (bits == before && number < cycles.best_children[pair]);
    if (!is_best) release_lock(cycles.locks + pair);
  }
  if (!__syncthreads_or(is_best)) return;
  save_changes(a, space, child.cut_count, cycles.changes + pair * pool.stride);
  if (threadIdx.x > 0) return;
  cycles.best_children[pair] = number;
  cycles.gains[pair] = child.gain;
  cycles.cut_counts[pair] = child.cut_count;
  release_lock(cycles.locks + pair);
}
