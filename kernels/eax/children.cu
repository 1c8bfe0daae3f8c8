// EAX's children. One warp per child to score them, then one per pair to write out the winner.
#include "eax/groups.cuh"
#include "eax/subtours.cuh"

enum { WEIGH, COUNT };

// Each child undoes its own marks, so they are cleared once a launch.
INLINE ChildSpace claim_clean(const Task& task, const ChildSpace& offsets, int cities) {
  const ChildSpace space = claim(task, offsets);
  warp_for(0, cities, [&](int city) { reinterpret_cast<i64*>(space.mates)[city] = 0; });
  warp_for(0, (cities + 3) / 4, [&](int four) { reinterpret_cast<u32*>(space.inside)[four] = 0; });
  return space;
}

INLINE Child make_child(const Task& task, const Weights& weights, const Pool& pool,
                        const Neighbours& neighbours, const Cycles& cycles, const Phases& phases,
                        const ChildSpace& space, const Member& a, int slot, int child) {
  const PairCycles pair = cycles_of(pool, cycles, slot);
  const bool grouped = phases.phase[this_run()] == GROUPED_CYCLES;
  const int last = grouped ? cycles.counts[member_index(pool, slot)] : child + 1;
  if (grouped)
    choose_group(task, slot * cycles.children + child, pair, last, pair.centres[child], space);
  i64 gain = 0;
  int cut_count = 0;
  for (int cycle = grouped ? 0 : child; cycle < last; ++cycle) {
    if (grouped && !space.best_chosen[cycle]) continue;
    const i32* ports = pair.ports + pair.starts[cycle];
    const int edges = (pair.starts[cycle + 1] - pair.starts[cycle]) / 2;
    warp_for(0, edges, [&](int edge) {
      const int port = ports[2 * edge], previous = ports[2 * (edge ? edge : edges) - 1];
      gain +=
          edge_weight(weights, port, ports[2 * edge + 1]) - edge_weight(weights, previous, port);
      space.cuts[cut_count + edge] = cut_of(a, port);
      tie(space, previous, port);
    });
    cut_count += edges;
  }
  return join_subtours(weights, neighbours, a, space, {warp_sum(gain), cut_count});
}

INLINE void forget_child(const Member& a, const ChildSpace& space, int cut_count) {
  __syncwarp();
  warp_for(0, cut_count, [&](int index) {
    const int port = 2 * a.tour[space.cuts[index]];
    space.mates[port] = space.mates[across(a.links, port)] = 0;
  });
}

INLINE i64 tally_changes(const Weights& weights, const Members& members, const ChildSpace& space,
                         const Member& a, int cut_count, int action) {
  i64 loss = 0;
  for (int change = -1; change <= 1; change += 2) {
    const auto end_in = [&](bool child, int port) {
      return child ? mate_of(a, space, port) : across(a.links, port);
    };
    warp_for(0, 2 * cut_count, [&](int end) {
      int port = 2 * a.tour[space.cuts[end >> 1]];
      if (end & 1) port = across(a.links, port);
      const int other = end_in(change > 0, port);
      if (other < port || end_in(change < 0, port) >> 1 == other >> 1 ||
          end_in(change < 0, port ^ (int)weights.symmetric) >> 1 == other >> 1)
        return;
      if (action == COUNT) return change_count(weights, members, port, other, change);
      const int count = edge_count(weights, members, port, other);
      loss += members.entropy_terms[count] - members.entropy_terms[count + change];
    });
  }
  return warp_sum(loss);
}

INLINE void write_child(const Member& a, const ChildSpace& space, int cities, int segments) {
  order_cuts(space, cities, segments);
  Walk walk = {0, 0};
  for (int written = 0; written < cities;) {
    const Extent extent = extent_of(space, cities, segments, walk.segment);
    warp_for(0, extent.length, [&](int offset) {
      const int position = extent.start + (walk.backwards ? extent.length - 1 - offset : offset);
      space.cities[written + offset] = a.tour[wrap(position, cities)];
    });
    written += extent.length;
    walk = step_past(a, space, segments, walk, extent.start);
  }
}

HEAVY_WARP_KERNEL score_children(PerWarp task, PerRun<Weights> problems, Pool pool,
                                 PerRun<Neighbours> lists, Members members, Cycles cycles,
                                 Phases phases, ChildSpace offsets) {
  if (stopped(task)) return;
  const Weights weights = problems.mine();
  const Neighbours neighbours = lists.mine();
  const ChildSpace space = claim_clean(task, offsets, weights.cities);
  for_warp_items(task, [&](int item) {
    const int slot = item / (int)cycles.children, number = item % (int)cycles.children;
    double score = 0.0;
    if (number < cycles.counts[member_index(pool, slot)]) {
      const Member a = member_of(pool, members, slot);
      const Child child =
          make_child(task, weights, pool, neighbours, cycles, phases, space, a, slot, number);
      const i64* lengths = lengths_of(pool);
      if (child.gain > 0 && lengths[slot] - child.gain != lengths[parents_of(pool)[slot]]) {
        score = (double)child.gain;
        if (members.entropy_survival) {
          const i64 loss = tally_changes(weights, members, space, a, child.cut_count, WEIGH);
          score = loss > 0 ? score / (double)loss : score * 18446744073709551616.0;
        }
      }
      forget_child(a, space, child.cut_count);
    }
    if (this_lane() == 0)
      cycles.scores[member_index(pool, slot) * cycles.children + number] = score;
  });
}

HEAVY_WARP_KERNEL adopt_children(PerWarp task, PerRun<Weights> problems, Pool pool,
                                 PerRun<Neighbours> lists, Members members, Cycles cycles,
                                 Phases phases, ChildSpace offsets) {
  if (stopped(task)) return;
  const Weights weights = problems.mine();
  const Neighbours neighbours = lists.mine();
  const ChildSpace space = claim_clean(task, offsets, weights.cities);
  for_warp_items(task, [&](int slot) {
    const double* scores = cycles.scores + member_index(pool, slot) * cycles.children;
    const auto key_of = [&](int number) { return -__double_as_longlong(scores[number]); };
    const i64 best = warp_min_over(0, cycles.children, key_of);
    Child child = {};
    if (best < 0) {
      const int number =
          warp_find(0, cycles.children, [&](int each) { return key_of(each) == best; });
      const Member a = member_of(pool, members, slot);
      child = make_child(task, weights, pool, neighbours, cycles, phases, space, a, slot, number);
      if (members.entropy_survival)
        tally_changes(weights, members, space, a, child.cut_count, COUNT);
      write_child(a, space, weights.cities, child.cut_count);
      forget_child(a, space, child.cut_count);
      warp_for(0, weights.cities, [&](int position) { a.tour[position] = space.cities[position]; });
      index_tour(a, weights.cities);
    }
    if (this_lane() == 0) cycles.gains[member_index(pool, slot)] = child.gain;
  });
}
