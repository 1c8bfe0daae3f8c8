// One warp per member.
#include "eax/members.cuh"

WARP_KERNEL index_members(PerWarp task, Weights weights, Pool pool, Members members) {
  for_warp_items(task, [&](int slot) {
    const Member member = member_of(pool, members, slot);
    index_tour(member, pool.cities);
    warp_for(0, members.entropy_survival ? pool.cities : 0, [&](int city) {
      change_count(weights, members, 2 * city, across(member.links, 2 * city), 1);
    });
  });
}
