// EAX's second kernel: a tabu search for a group of cycles. The team shares the cycles.
#pragma once
#include "common/random.cuh"
#include "eax/members.cuh"

constexpr int FRUITLESS_STEPS = 20;
constexpr int LONGEST_TABU = 10;

INLINE void share(const PairCycles& pair, const ChildSpace& space, int cycle, int index,
                  int change) {
  if (pair.touching[index] != cycle) atomicAdd(space.shared + pair.touching[index], change);
}

INLINE void toggle(const PairCycles& pair, const ChildSpace& space, int cycle, int tabu_until) {
  const int was_chosen = space.chosen[cycle];
  __syncthreads();
  if (threadIdx.x == 0) {
    space.chosen[cycle] = !was_chosen;
    space.tabu_until[cycle] = tabu_until;
  }
  team_for(pair.starts[cycle], pair.starts[cycle + 1],
           [&](int index) { share(pair, space, cycle, index, 1 - 2 * was_chosen); });
}

INLINE void choose_group(const Work& work, int item, const PairCycles& pair, int count, int centre,
                         const ChildSpace& space) {
  const auto size_of = [&](int cycle) { return pair.starts[cycle + 1] - pair.starts[cycle]; };
  team_for(0, count, [&](int cycle) {
    space.chosen[cycle] = space.shared[cycle] = space.tabu_until[cycle] = 0;
  });
  toggle(pair, space, centre, 0);
  team_for(0, count, [&](int cycle) {
    const bool may_join = space.shared[cycle] > 0 && size_of(cycle) < size_of(centre);
    space.chosen[cycle] |= may_join && (draw(work, GROUPING, item, cycle).word0 & 1);
    space.best_chosen[cycle] = space.chosen[cycle];
  });
  team_for(0, count, [&](int cycle) {
    if (!space.chosen[cycle] || cycle == centre) return;
    for (int index = pair.starts[cycle]; index < pair.starts[cycle + 1]; ++index)
      share(pair, space, cycle, index, 1);
  });
  int ends = 0;
  team_share(0, count, [&](int cycle) {
    ends += space.chosen[cycle] * (pair.contacts[cycle] - space.shared[cycle]);
  });
  ends = team_sum(ends);
  u32 words = 0;  // a lane's for each of 32 steps
  for (int step = 1, improved_at = 0, fewest = ends;
       fewest > 2 && step - improved_at <= FRUITLESS_STEPS; ++step) {
    const int lane = (step - 1) % WARP, own = step - 1 + this_lane();
    if (lane == 0) words = draw(work, GROUPING, item, count + own / 4)[own];
    const i64 best = team_min_over(0, count, [&](int cycle) {
      const int change =
          (pair.contacts[cycle] - 2 * space.shared[cycle]) * (1 - 2 * space.chosen[cycle]);
      const bool allowed = ((space.tabu_until[cycle] < step) | (ends + change < fewest)) &
                           (space.chosen[cycle] + space.shared[cycle] > 0) & (cycle != centre) &
                           (ends + change > 0);
      return allowed ? change * 65536ll + cycle : NEVER;
    });
    if (best == NEVER) continue;
    toggle(pair, space, best & 0xffff, step + 1 + below(from_lane(words, lane), LONGEST_TABU));
    ends += best >> 16;
    if (ends < fewest) {
      team_for(0, count, [&](int cycle) { space.best_chosen[cycle] = space.chosen[cycle]; });
      fewest = ends;
      improved_at = step;
    }
  }
}
