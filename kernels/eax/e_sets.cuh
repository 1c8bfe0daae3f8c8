// E-set selection for EAX's second phase (the block2 strategy). The team's threads share the
// AB-cycles. CPU version: gpuga/cpu/eax/e_sets.py.
#pragma once
#include "common/random.cuh"
#include "eax/members.cuh"

constexpr int MAX_STALL_STEPS = 20;
constexpr int MAX_TABU_TENURE = 10;
// The key of a move that is tabu is this number plus the last step of its tabu.
constexpr i64 TABU = NEVER / 2;

// Add `change` to the contact count of the other cycle that is adjacent at port `index`.
INLINE void update_shared(const PairCycles& pair, const ChildSpace& space, int cycle, int index,
                          int change) {
  if (pair.adjacent[index] != cycle) atomicAdd(space.shared + pair.adjacent[index], change);
}

// Add the cycle to the E-set or remove it, and update the other cycles' contact counts.
INLINE void toggle(const PairCycles& pair, const ChildSpace& space, int cycle, int tabu_until) {
  const int was_chosen = space.chosen[cycle];
  __syncthreads();
  if (threadIdx.x == 0) {
    space.chosen[cycle] = !was_chosen;
    space.tabu_until[cycle] = tabu_until;
  }
  team_for(pair.starts[cycle], pair.starts[cycle + 1],
           [&](int index) { update_shared(pair, space, cycle, index, 1 - 2 * was_chosen); });
}

// Minimise the number of C-vertices by tabu search; leave the E-set in `space.best_chosen`.
INLINE void choose_e_set(const Work& work, int item, const PairCycles& pair, int count, int centre,
                         const ChildSpace& space) {
  const auto size_of = [&](int cycle) { return pair.starts[cycle + 1] - pair.starts[cycle]; };
  team_for(0, count, [&](int cycle) {
    space.chosen[cycle] = space.shared[cycle] = space.tabu_until[cycle] = 0;
  });
  toggle(pair, space, centre, 0);
  team_for(0, count, [&](int cycle) {
    const bool may_join = space.shared[cycle] > 0 && size_of(cycle) < size_of(centre);
    space.chosen[cycle] |= may_join && (draw(work, E_SET_SEARCH, item, cycle).word0 & 1);
    space.best_chosen[cycle] = space.chosen[cycle];
  });
  team_for(0, count, [&](int cycle) {
    if (!space.chosen[cycle] || cycle == centre) return;
    for (int index = pair.starts[cycle]; index < pair.starts[cycle + 1]; ++index)
      update_shared(pair, space, cycle, index, 1);
  });
  int c_vertices = 0;
  team_for_no_sync(0, count, [&](int cycle) {
    c_vertices += space.chosen[cycle] * (pair.contacts[cycle] - space.shared[cycle]);
  });
  c_vertices = team_sum(c_vertices);
  u32 words = 0;  // lane k holds the random word for step `first_drawn + k`
  for (int step = 1, improved_at = 0, fewest = c_vertices, first_drawn = 1 - WARP;
       fewest > 2 && step - improved_at <= MAX_STALL_STEPS; ++step) {
    const i64 best = team_min_over(count, [&](int cycle) {
      const int change =
          (pair.contacts[cycle] - 2 * space.shared[cycle]) * (1 - 2 * space.chosen[cycle]);
      const bool possible = (space.chosen[cycle] + space.shared[cycle] > 0) & (cycle != centre) &
                            (c_vertices + change > 0);
      const bool is_tabu = (space.tabu_until[cycle] >= step) & (c_vertices + change >= fewest);
      return !possible ? NEVER
             : is_tabu ? TABU + space.tabu_until[cycle]
                       : change * 65536ll + cycle;
    });
    if (best >= TABU) {
      if (best == NEVER) break;
      step = best - TABU;  // nothing changes until the first tabu ends
      continue;
    }
    if (step - first_drawn >= WARP) {
      const int own = step - 1 + this_lane();
      words = draw(work, E_SET_SEARCH, item, count + own / 4)[own];
      first_drawn = step;
    }
    toggle(pair, space, best & 0xffff,
           step + 1 + uniform_int(from_lane(words, step - first_drawn), MAX_TABU_TENURE));
    c_vertices += best >> 16;
    if (c_vertices < fewest) {
      team_for(0, count, [&](int cycle) { space.best_chosen[cycle] = space.chosen[cycle]; });
      fewest = c_vertices;
      improved_at = step;
    }
  }
}
