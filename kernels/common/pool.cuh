// Access to a slot's tour, and the bookkeeping for a changed tour. CPU version:
// gpuga/cpu/common/pool.py.
#pragma once
#include "state/population.cuh"

// Return this run's tour lengths, indexed by slot.
INLINE i64* lengths_of(const Pool& pool) { return pool.lengths + this_run() * pool.capacity; }
INLINE i32* parents_of(const Pool& pool) { return pool.parents + this_run() * pool.draws; }
INLINE i64 member_index(const Pool& pool, int slot) { return this_run() * pool.size + slot; }

// Return the slot's row in `tours`, `entropies` and `lineage`, counted over all runs.
INLINE i64 row_of(const Pool& pool, int slot) {
  const i64 first = this_run() * pool.capacity;
  return first + pool.rows[first + slot];
}

INLINE u16* tour_of(const Pool& pool, int slot) {
  return pool.tours + row_of(pool, slot) * pool.stride;
}

// The identity and length of a tour's shortest ancestor.
struct LineOpt {
  i64 ancestor, length;
};

INLINE LineOpt better_lineopt(const LineOpt& one, const LineOpt& other) {
  const bool wins =
      one.length < other.length || (one.length == other.length && one.ancestor < other.ancestor);
  return wins ? one : other;
}

// Return the shorter of a parent and that parent's LineOpt.
INLINE LineOpt lineopt_via(const Pool& pool, int parent) {
  const i64* line = pool.lineage + row_of(pool, parent) * LINEAGE;
  return better_lineopt({line[IDENTITY], lengths_of(pool)[parent]},
                        {line[ANCESTOR], line[ANCESTOR_LENGTH]});
}

// Return the identity and length of a child's LineOpt. That is the shortest among the parents and
// their LineOpts; the older tour wins a tie.
INLINE LineOpt child_lineopt(const Pool& pool, int first, int second) {
  return better_lineopt(lineopt_via(pool, first), lineopt_via(pool, second));
}

// Store a changed tour's length, new identity and LineOpt; mark its entropies stale.
INLINE void record_change(const Work& work, const Pool& pool, int slot, const LineOpt& line,
                          i64 length) {
  lengths_of(pool)[slot] = length;
  if (pool.has_entropies) pool.entropies[row_of(pool, slot) * ENTROPIES] = STALE;
  if (pool.has_lineage) {
    i64* lineage = pool.lineage + row_of(pool, slot) * LINEAGE;
    const i64 order = slot >= pool.size ? slot - pool.size : slot + pool.capacity - pool.size;
    lineage[IDENTITY] = generation_of(work) * pool.capacity + order;
    lineage[ANCESTOR] = line.ancestor;
    lineage[ANCESTOR_LENGTH] = line.length;
  }
}

// Record a new tour whose parents are in slots `first` and `second`. For a copy, both are its one
// parent. For a tour changed in place, both are its own slot.
INLINE void record_child(const Work& work, const Pool& pool, int slot, int first, int second,
                         i64 length) {
  record_change(work, pool, slot, pool.has_lineage ? child_lineopt(pool, first, second) : LineOpt{},
                length);
}
