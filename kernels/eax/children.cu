// Kernels that build and score EAX's children (one team per child) and replace each parent A by its
// best child (one team per pair). CPU version: gpuga/cpu/eax/children.py.
#include "eax/e_sets.cuh"
#include "eax/subtours.cuh"

// What `process_edge_changes` does with each edge that the child removes or adds.
enum { ENTROPY_LOSS, UPDATE_COUNTS };

// Zero `mates` and `inside` if the workspace is in shared memory, which starts uninitialised. In
// global memory they are already zero, because each child resets what it sets.
INLINE void clear_workspace(const Work& work, const ChildSpace& space, int cities) {
  if (work.scratch) return;
  struct __align__(16) Sixteen {
    u64 low, high;
  };
  team_for_no_sync(0, (cities + 1) / 2,
                   [&](int two) { reinterpret_cast<Sixteen*>(space.mates)[two] = {}; });
  team_for(0, (cities + 15) / 16,
           [&](int some) { reinterpret_cast<Sixteen*>(space.inside)[some] = {}; });
}

// Apply an E-set to A and merge the subtours. Return the gain in length and the cut count.
INLINE Child make_child(const Work& work, const Weights& weights, const Pool& pool,
                        const Neighbours& neighbours, const Cycles& cycles, const Phases& phases,
                        const ChildSpace& space, const Member& a, int slot, int child) {
  clear_workspace(work, space, weights.cities);
  const PairCycles pair = cycles_of(pool, cycles, slot);
  const bool block_phase = phases.phase[this_run()] == BLOCK_E_SETS;
  const int last = block_phase ? cycles.counts[member_index(pool, slot)] : child + 1;
  if (block_phase)
    choose_e_set(work, slot * cycles.children + child, pair, last, pair.centres[child], space);
  i64 gain = 0;
  int cut_count = 0;
  const auto next_chosen = [&](int first) {
    return warp_find(first, last, [&](int cycle) { return space.best_chosen[cycle]; });
  };
  for (int cycle = block_phase ? next_chosen(0) : child; cycle < last;
       cycle = next_chosen(cycle + 1)) {
    const i32* ports = pair.ports + pair.starts[cycle];
    const int edges = (pair.starts[cycle + 1] - pair.starts[cycle]) / 2;
    team_for_no_sync(0, edges, [&](int edge) {
      const int port = ports[2 * edge], previous = ports[2 * (edge ? edge : edges) - 1];
      gain +=
          edge_weight(weights, port, ports[2 * edge + 1]) - edge_weight(weights, previous, port);
      space.cuts[cut_count + edge] = cut_of(a, port);
      connect(space, previous, port);
    });
    cut_count += edges;
  }
  __syncthreads();
  return join_subtours(weights, neighbours, a, space, {team_sum(gain), cut_count});
}

// Clear the child's entries of `space.mates`, so that the workspace describes A again.
INLINE void reset_child(const Member& a, const ChildSpace& space, int cut_count) {
  __syncthreads();
  team_for(0, cut_count, [&](int index) {
    const int port = 2 * a.tour[space.cuts[index]];
    space.mates[port] = space.mates[opposite_port(a.links, port)] = 0;
  });
}

// Visit the edges that the child removes, then those that it adds. ENTROPY_LOSS returns the
// population's loss of edge entropy; UPDATE_COUNTS updates the edge counts.
INLINE i64 process_edge_changes(const Weights& weights, const Members& members,
                                const ChildSpace& space, const Member& a, int cut_count,
                                int action) {
  i64 loss = 0;
  for (int change = -1; change <= 1; change += 2) {
    const auto end_in = [&](bool child, int port) {
      return child ? mate_of(a, space, port) : opposite_port(a.links, port);
    };
    team_for(0, 2 * cut_count, [&](int end) {
      int port = 2 * a.tour[space.cuts[end >> 1]];
      if (end & 1) port = opposite_port(a.links, port);
      const int other = end_in(change > 0, port);
      if (other < port || end_in(change < 0, port) >> 1 == other >> 1 ||
          end_in(change < 0, port ^ (int)weights.symmetric) >> 1 == other >> 1)
        return;
      if (action == UPDATE_COUNTS) return change_count(weights, members, port, other, change);
      const int count = edge_count(weights, members, port, other);
      loss += members.entropy_terms[count] - members.entropy_terms[count + change];
    });
  }
  return team_sum(loss);
}

// Write the child's tour to `space.cities` by concatenating the segments of A. One thread computes
// each segment's offset, then the team copies the cities.
INLINE void write_child(const Member& a, const ChildSpace& space, int cities, int segments) {
  link_segments(a, space, cities, segments);
  u16* const placed_at = space.subtours;
  const auto length_of = [&](int segment) {
    return extent_of(space, cities, segments, segment).length;
  };
  on_first_thread([&] {
    int written = 0;
    walk_subtour(a, space, cities, segments, 0, [&](int segment) {
      placed_at[segment] = written;
      written += length_of(segment);
    });
  });
  // A segment is reversed unless the segment attached to its end comes directly after it in the
  // child. Segment 0 is never reversed, so next to segment 0 the port gives the direction, which
  // also works when there are only two segments.
  team_for(0, segments, [&](int segment) {
    const int port = next_entry_port(a, space, cities, segments, segment, 0);
    const int next = segment_of(a, space, segments, port >> 1);
    const bool follows = placed_at[next] == wrap(placed_at[segment] + length_of(segment), cities);
    space.inside[segment] = segment && (next ? !follows : !(port & 1));
  });
  team_for(0, cities, [&](int position) {
    const int segment = segment_at(space, segments, position);
    const Extent extent = extent_of(space, cities, segments, segment);
    const int offset = wrap(position - extent.start, cities);
    space.cities[placed_at[segment] +
                 (space.inside[segment] ? extent.length - 1 - offset : offset)] = a.tour[position];
  });
  team_for_no_sync(0, segments, [&](int segment) { space.inside[segment] = 0; });
}

// Score every child of every pair; 0 means that the child may not replace A.
TEAM_KERNEL score_children(PerUnevenTeam work, PerRun<Weights> problems, Pool pool,
                           PerRun<Neighbours> lists, Members members, Cycles cycles, Phases phases,
                           ChildSpace offsets) {
  if (stopped(work)) return;
  const Weights weights = problems.for_this_run();
  const Neighbours neighbours = lists.for_this_run();
  const ChildSpace space = team_workspace(work, offsets);
  for_team_items(work, [&](int item) {
    const int slot = item / (int)cycles.children, number = item % (int)cycles.children;
    double score = 0.0;
    if (number < cycles.counts[member_index(pool, slot)]) {
      const Member a = member_of(pool, members, slot);
      const Child child =
          make_child(work, weights, pool, neighbours, cycles, phases, space, a, slot, number);
      const i64* lengths = lengths_of(pool);
      if (child.gain > 0 && lengths[slot] - child.gain != lengths[parents_of(pool)[slot]]) {
        score = (double)child.gain;
        if (members.entropy_survival) {
          const i64 loss =
              process_edge_changes(weights, members, space, a, child.cut_count, ENTROPY_LOSS);
          score = loss > 0 ? score / (double)loss : score * 18446744073709551616.0;
        }
      }
      reset_child(a, space, child.cut_count);
    }
    if (threadIdx.x == 0)
      cycles.scores[member_index(pool, slot) * cycles.children + number] = score;
  });
}

// Rebuild each pair's best child and replace A by it, if its score is positive.
TEAM_KERNEL adopt_children(PerTeam work, PerRun<Weights> problems, Pool pool,
                           PerRun<Neighbours> lists, Members members, Cycles cycles, Phases phases,
                           ChildSpace offsets) {
  if (stopped(work)) return;
  const Weights weights = problems.for_this_run();
  const Neighbours neighbours = lists.for_this_run();
  const ChildSpace space = team_workspace(work, offsets);
  for_team_items(work, [&](int slot) {
    const double* scores = cycles.scores + member_index(pool, slot) * cycles.children;
    const auto key_of = [&](int number) { return -__double_as_longlong(scores[number]); };
    const i64 best = warp_min_over(0, cycles.children, key_of);
    Child child = {};
    if (best < 0) {
      const int number =
          warp_find(0, cycles.children, [&](int each) { return key_of(each) == best; });
      const Member a = member_of(pool, members, slot);
      child = make_child(work, weights, pool, neighbours, cycles, phases, space, a, slot, number);
      if (members.entropy_survival)
        process_edge_changes(weights, members, space, a, child.cut_count, UPDATE_COUNTS);
      write_child(a, space, weights.cities, child.cut_count);
      reset_child(a, space, child.cut_count);
      team_for(0, weights.cities, [&](int position) { a.tour[position] = space.cities[position]; });
      index_tour(a, weights.cities);
    }
    if (threadIdx.x == 0) cycles.gains[member_index(pool, slot)] = child.gain;
  });
}
