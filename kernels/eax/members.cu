// The population as EAX reads it.
#include "eax/members.cuh"

// One thread per entry.
THREAD_KERNEL clear_edge_counts(PerThread work, Members members) {
  const int entry = thread_item(work);
  if (!idle(work, entry)) members.edge_counts[this_run() * members.counts_per_run + entry] = 0;
}

// One team per member.
TEAM_KERNEL index_members(PerTeam work, PerRun<Weights> problems, Pool pool, Members members) {
  const Weights weights = problems.mine();
  for_team_items(work, [&](int slot) {
    const Member member = member_of(pool, members, slot);
    index_tour(member, weights.cities);
    team_share(0, members.entropy_survival ? weights.cities : 0, [&](int city) {
      change_count(weights, members, 2 * city, across(member.links, 2 * city), 1);
    });
  });
}
