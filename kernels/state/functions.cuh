// CUDA twins of the structs in gpuga/state/functions.py, which documents the fields and words.
#pragma once
#include "runtime/work.cuh"

enum { ENTRY, ANCHOR, START, END, CITIES };
enum { FINISHED, RESULT, SEED, GENERATION, SLOT, DRAWN };
enum { RAISED, BAD_RESULT };

struct Function {
  i64 call_words;
  i64 has_scratch;
  i64 fault_base;
  i64* calls;
  i64* faults;
};

struct CallSpace {
  i64* frame;
  i64* scratch;
  i32* tours;
  u8* marks;
  u16* cities;
};

struct PopulationView {
  i64 with_tours;
  double* units;
  double* lengths;
  i32* tours;
  double* entropies;
  i64* lineage;
};
