// Kernels that build each member's links and positions, and the population's edge counts. CPU
// version: gpuga/cpu/eax/members.py.
#include "eax/members.cuh"

// Zero the edge counts before `index_members` rebuilds them. One thread per entry.
THREAD_KERNEL clear_edge_counts(PerThread work, Members members) {
  const int entry = thread_item(work);
  if (!is_inactive(work, entry))
    members.edge_counts[this_run() * members.counts_per_run + entry] = 0;
}

// Index every member, and count its edges if survival uses edge entropy. One team per member.
TEAM_KERNEL index_members(PerTeam work, PerRun<Weights> problems, Pool pool, Members members) {
  const Weights weights = problems.for_this_run();
  for_team_items(work, [&](int slot) {
    const Member member = member_of(pool, members, slot);
    index_tour(member, weights.cities);
    team_for_no_sync(0, members.entropy_survival ? weights.cities : 0, [&](int city) {
      change_count(weights, members, 2 * city, opposite_port(member.links, 2 * city), 1);
    });
  });
}
