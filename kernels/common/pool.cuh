// Finding a slot's tour, and noting that a tour is new.
#pragma once
#include "state/population.cuh"

INLINE i64* lengths_of(const Pool& pool) { return pool.lengths + this_run() * pool.capacity; }
INLINE i32* parents_of(const Pool& pool) { return pool.parents + this_run() * pool.draws; }
INLINE i64 member_index(const Pool& pool, int slot) { return this_run() * pool.size + slot; }

INLINE i64 row_of(const Pool& pool, int slot) {
  const i64 first = this_run() * pool.capacity;
  return first + pool.rows[first + slot];
}

INLINE u16* tour_of(const Pool& pool, int slot) {
  return pool.tours + row_of(pool, slot) * pool.stride;
}

struct Line {
  i64 ancestor, length;
};

INLINE Line better_line(const Line& one, const Line& other) {
  const bool wins =
      one.length < other.length || (one.length == other.length && one.ancestor < other.ancestor);
  return wins ? one : other;
}

INLINE Line line_from(const Pool& pool, int parent) {
  const i64* line = pool.lineage + row_of(pool, parent) * LINEAGE;
  return better_line({line[IDENTITY], lengths_of(pool)[parent]},
                     {line[ANCESTOR], line[ANCESTOR_LENGTH]});
}

// A child's LineOpt: the shortest of the parents and of their own LineOpts, ties to the older.
INLINE Line line_through(const Pool& pool, int first, int second) {
  return better_line(line_from(pool, first), line_from(pool, second));
}

INLINE void note_change(const Work& work, const Pool& pool, int slot, const Line& line,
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

INLINE void note_birth(const Work& work, const Pool& pool, int slot, int first, int second,
                       i64 length) {
  note_change(work, pool, slot, pool.has_lineage ? line_through(pool, first, second) : Line{},
              length);
}
