// Kernels that build and score EAX's children (one team per child, or per pair in a large batch)
// and replace each parent A by its best child (one team per pair). CPU version:
// gpuga/cpu/eax/children.py.
#include "eax/best_children.cuh"
#include "eax/e_sets.cuh"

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
  // The first `cut_count` indices are the removed edges, and the others the ends of added edges.
  const auto visit = [&](int index) {
    const bool added = index >= cut_count;
    const int end = added ? index - cut_count : 2 * index, change = 2 * added - 1;
    const auto end_in = [&](bool child, int port) {
      return child ? mate_of(a, space, port) : opposite_port(a.links, port);
    };
    int port = 2 * a.tour[space.cuts[end >> 1]];
    if (end & 1) port = opposite_port(a.links, port);
    const int other = end_in(added, port);
    if ((added & (other < port)) | (end_in(!added, port) >> 1 == other >> 1) |
        (end_in(!added, port ^ (int)weights.symmetric) >> 1 == other >> 1))
      return;
    if (action == UPDATE_COUNTS) return change_count(weights, members, port, other, change);
    const int count = edge_count(weights, members, port, other);
    loss += members.entropy_terms[count] - members.entropy_terms[count + change];
  };
  if (action == ENTROPY_LOSS) {
    team_for(0, 3 * cut_count, visit);
    return team_sum(loss);
  }
  team_for(0, cut_count, visit);  // `change_count` needs the removals to come first
  team_for(cut_count, 3 * cut_count, visit);
  return 0;
}

// Write the child's tour to `space.cities` by concatenating the segments of A. One thread computes
// each segment's offset, then the team copies the cities.
INLINE void write_child(const Member& a, const ChildSpace& space, int cities, int segments) {
  link_segments(a, space, cities, segments);
  u16* const placed_at = space.subtours;
  const auto length_of = [&](int segment) {
    return extent_of(space, cities, segments, segment).length;
  };
  // The serial walk reads each length from the entry that it then overwrites.
  team_for_no_sync(0, segments, [&](int segment) { placed_at[segment] = length_of(segment); });
  on_first_thread([&] {
    int written = 0;
    walk_subtour(a, space, cities, segments, 0, [&](int segment) {
      written += placed_at[segment];
      placed_at[segment] = written - placed_at[segment];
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

// Score every child of every pair, and keep each pair's best if it is shorter than A. A team's task
// is `work.span` items, which are one child or all the children of one pair.
TEAM_KERNEL score_children(PerUnevenTeam work, PerRun<Weights> problems, Pool pool,
                           PerRun<Neighbours> lists, Members members, Cycles cycles, Phases phases,
                           ChildSpace offsets) {
  if (stopped(work)) return;
  // References, because copies in registers would make the kernel spill.
  const Weights& weights = problems.all[this_run()];
  const Neighbours& neighbours = lists.all[this_run()];
  const int span = work.span, children = cycles.children;
  for (int start = ((int)work.first / span + blockIdx.x) * span; start < work.last;
       start += gridDim.x * span) {
    const int slot = start / children;
    const i64 pair = member_index(pool, slot);
    // A launch may cover only part of a pair.
    const int first = max(start, (int)work.first) - slot * children;
    const int last = min(min(start + span, (int)work.last) - slot * children, cycles.counts[pair]);
    if (first >= last) continue;
    const ChildSpace space = team_workspace(work, offsets);
    const Member a = member_of(pool, members, slot);
    clear_workspace(work, space, weights.cities);
    for (int number = first; number < last; ++number) {
      const Child child =
          make_child(work, weights, pool, neighbours, cycles, phases, space, a, slot, number);
      const i64* lengths = lengths_of(pool);
      if (child.gain > 0 && lengths[slot] - child.gain != lengths[parents_of(pool)[slot]]) {
        double score = (double)child.gain;
        if (members.entropy_survival) {
          const i64 loss =
              process_edge_changes(weights, members, space, a, child.cut_count, ENTROPY_LOSS);
          score = loss > 0 ? score / (double)loss : score * 18446744073709551616.0;
        }
        keep_if_best(pool, cycles, space, a, pair, number, score, child);
      }
      reset_child(a, space, child.cut_count);
    }
  }
}

// Replace each parent A by the child that `score_children` kept, if there is one.
WIDE_TEAM_KERNEL adopt_children(PerWideTeam work, PerRun<Weights> problems, Pool pool,
                                Members members, Cycles cycles, ChildSpace offsets) {
  const Weights weights = problems.for_this_run();
  for_team_items(work, [&](int slot) {
    const i64 pair = member_index(pool, slot);
    if (!cycles.gains[pair]) return;
    const ChildSpace space = team_workspace(work, offsets);
    const Member a = member_of(pool, members, slot);
    const int cut_count = cycles.cut_counts[pair];
    clear_workspace(work, space, weights.cities);
    load_changes(a, space, cut_count, cycles.changes + pair * pool.stride);
    if (members.entropy_survival)
      process_edge_changes(weights, members, space, a, cut_count, UPDATE_COUNTS);
    write_child(a, space, weights.cities, cut_count);
    reset_child(a, space, cut_count);
    team_for_no_sync(0, weights.cities, [&](int position) {
      a.tour[position] = space.cities[position];
      index_city({space.cities, a.positions, a.links}, weights.cities, position);
    });
  });
}
