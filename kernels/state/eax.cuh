// CUDA twins of the structs in gpuga/state/eax.py, which documents the fields.
#pragma once
#include "runtime/work.cuh"

// Phases.phase: an E-set is one AB-cycle (the single strategy), or several (the block2 strategy).
enum { SINGLE_CYCLES, BLOCK_E_SETS };
// Indices into LocalSearch.pause_flags, as in gpuga/state/plan.py.
enum { RESUMING, PAUSED };
// Applying a local search move costs one unit of work for every this many cities in the tour.
constexpr int CITIES_PER_WORK_UNIT = 1024;

struct Neighbours {
  i64 count;
  u16* cities;
  i32* distances;
};

struct NeighbourSpace {
  i64* keys;
  i64* nearest;
  i64* chosen;
};

struct LocalSearch {
  i64 longest_segment;
  i64 work_quantum;
  i64 first_slot;
  i64 slots;
  u16* queues;
  i32* waiting;
  u32* pause_flags;
};

struct SearchSpace {
  u16* tour;
  u16* positions;
  u16* queue;
  u8* queued;
};

struct Members {
  i64 entropy_survival;
  i64 count_capacity;
  i64 counts_per_run;
  u16* positions;
  u16* links;
  u32* edge_counts;
  i64* entropy_terms;
};

struct Cycles {
  i64 children;
  i64 capacity;
  i32* counts;
  i32* starts;
  i32* ports;
  u16* adjacent;
  i32* contacts;
  u16* centres;
  double* scores;
  i64* gains;
  i64* lineopts;
  i32* best_children;
  i32* cut_counts;
  i64* changes;
  u32* locks;
};

struct Phases {
  i64 patience;
  i64 watches_total;
  i64* phase;
  i64* started_at;
  i64* shortest;
  i64* improved_at;
  i64* stall_limit;
};

struct TraceSpace {
  u8* unused;
  u16* differing;
  i32* path;
  i32* departures;
  u16* owners;
  u32* marks;
  u16* marks_before;
};

struct ChildSpace {
  i32* mates;
  u32* cut_bits;
  u16* cuts_before;
  u16* cuts;
  u16* bounds;
  u16* subtours;
  i32* sizes;
  u16* cities;
  u8* inside;
  u8* chosen;
  u8* best_chosen;
  i32* shared;
  i32* tabu_until;
};
