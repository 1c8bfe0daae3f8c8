// CUDA twins of the structs in gpuga/state/population.py, which documents the fields.
#pragma once
#include "runtime/work.cuh"

enum { TABLE, NARROW_TABLE, ROUNDED, CEILING, PSEUDO_EUCLIDEAN };
enum { SPATIAL = 5, MANHATTAN, CHEBYSHEV, ROUNDED_ARC, ARC_ABOVE };
enum { VARIANCE, SHORT_VARIANCE, LONG_VARIANCE, ENTROPIES };
enum { IDENTITY, ANCESTOR, ANCESTOR_LENGTH, LINEAGE };
// In column VARIANCE, marks a row whose entropies must be recomputed.
constexpr double STALE = -1.0;
// In `Pool.lengths`, marks a tour that awaits the user's objective (gpuga/state/objective.py).
constexpr i64 UNEVALUATED = 0x7fffffffffffffffll;
constexpr int HISTORY_COLUMNS = 3;

struct Runs {
  i64* seeds;
  i64* generations;
  i64* status;
};

struct Weights {
  i64 cities;
  i64 rule;
  i64 symmetric;
  i64 real_cities;
  i64 fixed;
  i32* table;
  u16* narrow_table;
  double* points;
  u16* partners;
};

struct Pool {
  i64 stride;
  i64 size;
  i64 capacity;
  i64 draws;
  i64 has_entropies;
  i64 has_lineage;
  i64 has_objective;
  u16* tours;
  double* entropies;
  i64* lineage;
  i32* rows;
  i64* lengths;
  i32* parents;
  i64* shortest;
  i64* shortest_slot;
  i64* total;
};

struct Record {
  i64 new_evaluations;
  i64 generation_limit;
  i64 stall_limit;
  i64 evaluation_limit;
  i64 history_rows;
  i64* targets;
  i64* best_lengths;
  u16* best_tours;
  i64* improved_at;
  i64* evaluations;
  i64* converged;
  i64* faults;
  i64* distinct_edges;
  i64* history;
};

struct WarmStart {
  i64 capacity;
  i64* given;
  u16* tours;
};

struct Sorting {
  i64 stride;
  i64* keys;
  i32* values;
  i64* spare_keys;
  i32* spare_values;
};

struct EdgeSet {
  i64 words;
  u32* bits;
};

struct TourSpace {
  u16* cities;
  u8* marks;
  u16* links;
};

struct SortSpace {
  i32* bucket_starts;
};

struct ExternalTours {
  i64 width;
  u8* data;
  u8* invalid;
};
