// Kernels that call a user's compiled function. One warp per call: the lanes copy and check the
// tours together, and lane 0 runs the function, which is serial. CPU version:
// gpuga/cpu/classic/user_functions.py.
#include "classic/mating.cuh"
#include "state/functions.cuh"

#ifdef LINK_ENTRY
// gpuga/functions/gpu_build.py compiles the entry point, and links it to these kernels.
extern "C" __device__ int entry(i64 call, i64 frame, i64 tours, i64 scratch);
#else
// Compiled by themselves, the kernels have no function, and report every call as a fault.
INLINE void entry(i64, i64, i64, i64) {}
#endif

INLINE const i64* call_of(const Function& function) {
  return function.calls + this_run() * function.call_words;
}

// Return `is_valid`, on which all lanes must agree, and record the fault if it is false.
INLINE bool accept(const Function& function, bool is_valid, int fault) {
  if (!is_valid && this_lane() == 0)
    atomicMax(function.faults + this_run(), function.fault_base + fault);
  return is_valid;
}

// Call the function on the tours in the workspace. Return false if it raises.
INLINE bool call_function(const Work& work, const Function& function, const CallSpace& space,
                          int slot) {
  const i64* call = call_of(function);
  i64* frame = space.frame;
  warp_for(0, call[CITIES] * function.has_scratch, [&](int city) { space.scratch[city] = 0; });
  on_first_lane([&] {
    frame[FINISHED] = frame[DRAWN] = 0;
    frame[SEED] = work.seeds[this_run()];
    frame[GENERATION] = generation_of(work);
    frame[SLOT] = slot;
    entry((i64)call, (i64)frame, (i64)space.tours, (i64)space.scratch);
  });
  return accept(function, frame[FINISHED], RAISED);
}

INLINE void widen(i32* target, const u16* tour, int count) {
  warp_for(0, count, [&](int position) { target[position] = tour[position]; });
}

// Copy the function's tour to `tour`, unless it is not a permutation.
INLINE bool store_if_valid(const Function& function, const CallSpace& space, const i32* made,
                           u16* tour) {
  const int cities = call_of(function)[CITIES];
  u32* const marks = reinterpret_cast<u32*>(space.marks);  // a bit for each city
  warp_for(0, (cities + 31) / 32, [&](int word) { marks[word] = 0; });
  const i64 faults = warp_sum_over(0, cities, [&](int position) {
    const u32 city = made[position], bit = 1u << city % 32;
    return city >= (u32)cities || (atomicOr(marks + city / 32, bit) & bit);
  });
  if (!faults) warp_for(0, cities, [&](int position) { tour[position] = made[position]; });
  return accept(function, !faults, BAD_RESULT);
}

// Let the function choose each parent.
HEAVY_WARP_KERNEL select_by_function(PerWarp work, Pool pool, Function function,
                                     CallSpace offsets) {
  const CallSpace space = warp_workspace(work, offsets);
  for_warp_items(work, [&](int parent_index) {
    const i64 slot = call_function(work, function, space, parent_index) ? space.frame[RESULT] : 0;
    const bool is_valid = accept(function, 0 <= slot && slot < pool.size, BAD_RESULT);
    if (this_lane() == 0) parents_of(pool)[parent_index] = is_valid ? slot : 0;
  });
}

// Make and measure one child per slot, like the built-in `breed_*` kernels.
HEAVY_WARP_KERNEL breed_by_function(PerWarp work, PerRun<Weights> problems, Pool pool,
                                    Breeding breeding, Function function, CallSpace offsets) {
  const Weights weights = problems.for_this_run();
  const CallSpace space = warp_workspace(work, offsets);
  const int cities = weights.cities;
  const auto cross = [&](const Mating& mating) {
    i32* const made = space.tours + 2 * cities;
    widen(space.tours, mating.first, cities);
    widen(space.tours + cities, mating.second, cities);
    warp_for(0, cities, [&](int position) { made[position] = -1; });
    if (!call_function(work, function, space, mating.slot) ||
        !store_if_valid(function, space, made, mating.child))
      warp_for(0, cities, [&](int position) { mating.child[position] = mating.first[position]; });
  };
  breed_with(work, weights, pool, breeding, space.cities, cross);
}

// Let the function change the tours that `mutate_members` will then measure.
HEAVY_WARP_KERNEL mutate_by_function(PerWarp work, Pool pool, Breeding breeding, Function function,
                                     CallSpace offsets) {
  const CallSpace space = warp_workspace(work, offsets);
  for_warp_items(work, [&](int slot) {
    if (draw(work, MUTATING, slot, 0).word2 >= breeding.mutation_threshold) return;
    u16* tour = tour_of(pool, slot);
    widen(space.tours, tour, call_of(function)[CITIES]);
    if (call_function(work, function, space, slot))
      store_if_valid(function, space, space.tours, tour);
  });
}

// Write a tour of `stored` cities as an objective sees it: from its start, with no dummy.
INLINE void orient(const i64* call, const u16* tour, int stored, i32* target) {
  const int cities = call[CITIES], anchor = call[ANCHOR];
  const int start = warp_find(0, stored, [&](int position) { return tour[position] == anchor; }) +
                    stored - cities;
  const auto city_at = [&](int position) { return tour[wrap(start + position, stored)]; };
  const bool backwards = (call[START] >= 0 && city_at(0) != call[START]) ||
                         (call[END] >= 0 && city_at(cities - 1) != call[END]);
  warp_for(0, cities, [&](int position) {
    target[position] = city_at(backwards ? cities - 1 - position : position);
  });
}

// Give each tour that is marked UNEVALUATED its value of the objective.
HEAVY_WARP_KERNEL evaluate_by_function(PerWarp work, PerRun<Weights> problems, Pool pool,
                                       Function function, CallSpace offsets) {
  const int stored = problems.for_this_run().cities;
  const CallSpace space = warp_workspace(work, offsets);
  const double infinity = __longlong_as_double(0x7ff0000000000000ll);
  for_warp_items(work, [&](int slot) {
    if (lengths_of(pool)[slot] != UNEVALUATED) return;
    orient(call_of(function), tour_of(pool, slot), stored, space.tours);
    const bool finished = call_function(work, function, space, slot);
    const double value = finished ? __longlong_as_double(space.frame[RESULT]) : infinity;
    const bool is_valid = accept(function, value > -infinity, BAD_RESULT);
    if (this_lane() == 0) lengths_of(pool)[slot] = key_of(is_valid ? value : infinity);
  });
}
