// EAX's second stage: a tabu search for a group of cycles. The lanes share the cycles.
#pragma once
#include "common/random.cuh"
#include "eax/members.cuh"

constexpr int FRUITLESS_STEPS = 20;
constexpr int LONGEST_TABU = 10;

INLINE void share(const PairCycles& pair, const ChildSpace& space, int cycle, int index,
                  int change) {
  if (pair.touching[index] != cycle) atomicAdd(space.shared + pair.touching[index], change);
}

INLINE void toggle(const PairCycles& pair, const ChildSpace& space, int cycle) {
  on_first_lane([&] { space.chosen[cycle] ^= 1; });
  warp_for(pair.starts[cycle], pair.starts[cycle + 1],
           [&](int index) { share(pair, space, cycle, index, 2 * space.chosen[cycle] - 1); });
}

INLINE void choose_group(const Task& task, int item, const PairCycles& pair, int count, int centre,
                         const ChildSpace& space) {
  const auto size_of = [&](int cycle) { return pair.starts[cycle + 1] - pair.starts[cycle]; };
  warp_for(0, count, [&](int cycle) {
    space.chosen[cycle] = space.shared[cycle] = space.tabu_until[cycle] = 0;
  });
  toggle(pair, space, centre);
  warp_for(0, count, [&](int cycle) {
    const bool may_join = space.shared[cycle] > 0 && size_of(cycle) < size_of(centre);
    space.chosen[cycle] |= may_join && (draw(task, GROUPING, item, cycle).word0 & 1);
    space.best_chosen[cycle] = space.chosen[cycle];
  });
  warp_for(0, count, [&](int cycle) {
    if (!space.chosen[cycle] || cycle == centre) return;
    for (int index = pair.starts[cycle]; index < pair.starts[cycle + 1]; ++index)
      share(pair, space, cycle, index, 1);
  });
  int ends = warp_sum_over(0, count, [&](int cycle) {
    return space.chosen[cycle] * (pair.contacts[cycle] - space.shared[cycle]);
  });
  for (int step = 1, improved_at = 0, fewest = ends;
       fewest > 2 && step - improved_at <= FRUITLESS_STEPS; ++step) {
    const i64 best = warp_min_over(0, count, [&](int cycle) {
      const int change =
          (pair.contacts[cycle] - 2 * space.shared[cycle]) * (1 - 2 * space.chosen[cycle]);
      const bool allowed = (space.tabu_until[cycle] < step || ends + change < fewest) &&
                           space.chosen[cycle] + space.shared[cycle] > 0 && cycle != centre &&
                           ends + change > 0;
      return allowed ? change * 65536ll + cycle : NEVER;
    });
    if (best == NEVER) continue;
    toggle(pair, space, best & 0xffff);
    const u32 word = draw(task, GROUPING, item, count + (step - 1) / 4)[step - 1];
    on_first_lane([&] { space.tabu_until[best & 0xffff] = step + 1 + below(word, LONGEST_TABU); });
    ends += best >> 16;
    if (ends < fewest) {
      warp_for(0, count, [&](int cycle) { space.best_chosen[cycle] = space.chosen[cycle]; });
      fewest = ends;
      improved_at = step;
    }
  }
}
