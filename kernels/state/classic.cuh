// CUDA twins of the structs in gpuga/state/classic.py, which documents the fields.
#pragma once
#include "runtime/work.cuh"

// Values of Selection.measure, besides VARIANCE, SHORT_VARIANCE and LONG_VARIANCE (0 to 2).
enum { PARTIAL_VARIANCE = 3, LENGTH };
enum { NO_MUTATION, SWAP, INVERSION, INSERTION, SCRAMBLE };
// The value of Selection.half that admits all slots.
constexpr int BOTH_HALVES = 2;
// Fixed-point 1: the selection weight of the best tour, and the threshold for probability 1.
constexpr i64 UNIT = 1ll << 32;

struct Selection {
  i64 measure;
  i64 half;
  i64 first_draw;
  i64 draw_stride;
  i64 tournament_size;
  double tolerance;
  double pressure;
  double* lowest;
  i64* lowest_slot;
  i64* qualifier_counts;
  i32* qualifiers;
  i64* weights;
};

struct Partial {
  double share;
};

struct EdgeSpace {
  i32* edges;
};

struct Breeding {
  i64 crossover_threshold;
  i64 mutation_threshold;
  i64 mutation;
  i64 evaluates_copies;
};
