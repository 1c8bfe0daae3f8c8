// The twins of gpuga/state/classic.py, which says what the fields hold.
#pragma once
#include "runtime/work.cuh"

enum { PARTIAL_VARIANCE = 3, LENGTH };
enum { NO_MUTATION, SWAP, INVERSION, INSERTION, SCRAMBLE };
constexpr int BOTH_HALVES = 2;
constexpr i64 UNIT = 1ll << 32;

struct Selection {
  i64 measure;
  i64 half;
  i64 first_draw;
  i64 draw_stride;
  i64 contestants;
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
};
