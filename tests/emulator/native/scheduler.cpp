// Runs a grid: blocks one after another, and each thread of a block as a fiber.
#include <algorithm>
#include <cstring>
#include <vector>

#include "fiber.h"
#include "schedule.h"

emulator::Position emulator_position;

namespace emulator {

// The slack keeps a modest overrun away from the runtime's own variables.
alignas(1024) unsigned char dynamic_shared[2 * most_dynamic_shared];

namespace {

struct alignas(64) Thread {
  Fiber fiber;
  Bits value, result;
  uint64_t meeting;  // Threads meet when this is equal: the wait, and its mask or line.
  uint3 index;
  Site site;
  uint16_t lane, source_lane;

  Wait wait() const { return Wait(meeting >> 32); }
  unsigned mask() const { return meeting; }
};

struct Warp {
  unsigned live, ready;  // One bit a lane.
};

Thread threads[most_threads], scheduler, *running = threads;
Thread* round_order[warp_size + 1];
Thread** next_in_round;
Warp warps[most_threads / warp_size];
unsigned thread_count, warp_count, exited_lanes;
Schedule schedule;

template <class Visit>
inline void for_each_lane(unsigned lanes, Visit visit) {
  if (lanes == ~0u) {
#pragma GCC unroll 32
    for (unsigned lane = 0; lane < warp_size; lane++) visit(lane);
  } else {
    for (; lanes; lanes &= lanes - 1) visit(__builtin_ctz(lanes));
  }
}

// Lanes hand over to each other directly, and the last of a round to the scheduler.
inline Bits hand_over(Thread& from) {
  Thread& next = **next_in_round++;
  running = &next;
  emulator_position.thread = next.index;
  emulator_position.lane = next.lane;
  return from.fiber.switch_to(next.fiber, next.result);
}

inline Bits suspend(Wait wait, unsigned mask_or_line, Bits value, Site site) {
  running->meeting = uint64_t(wait) << 32 | mask_or_line;
  running->value = value;
  running->site = site;
  return hand_over(*running);
}

void thread_body() {
  launch.entry(launch.arguments);
  exited_lanes |= 1u << running->lane;
  suspend(Wait::exited, 0, 0, 0);
}

void give_results(Thread* lanes, unsigned group, Wait wait) {
  if (wait == Wait::shuffle) {
    for_each_lane(group, [&](unsigned lane) {
      // A lane that takes no part has no defined value to give.
      unsigned source = lanes[lane].source_lane;
      lanes[lane].result = group >> source & 1 ? lanes[source].value : dirt * (~Bits{0} / 255);
    });
  } else if (wait == Wait::ballot) {
    unsigned votes = 0;
    for_each_lane(group, [&](unsigned lane) { votes |= lanes[lane].value << lane; });
    for_each_lane(group, [&](unsigned lane) { lanes[lane].result = votes; });
  } else if (wait == Wait::match) {
    while (group) {
      Bits value = lanes[__builtin_ctz(group)].value;
      unsigned equal = 0;
      for_each_lane(group, [&](unsigned lane) {
        equal |= unsigned(lanes[lane].value == value) << lane;
      });
      for_each_lane(equal, [&](unsigned lane) { lanes[lane].result = equal; });
      group &= ~equal;
    }
  }
}

// Make ready each group of lanes whose members have all arrived or exited.
void release_groups(unsigned warp) {
  Thread* lanes = threads + warp * warp_size;
  for (unsigned waiting = warps[warp].live; waiting;) {
    const Thread& first = lanes[__builtin_ctz(waiting)];
    unsigned group = 0;
    for_each_lane(waiting, [&](unsigned lane) {
      group |= unsigned(lanes[lane].meeting == first.meeting) << lane;
    });
    waiting &= ~group;
    if (first.wait() >= Wait::syncthreads) continue;
    if (unsigned outsiders = group & ~first.mask()) {
      running = lanes + __builtin_ctz(outsiders);
      fail(running_at(running->site) + text(" is not in its own mask, 0x%08x", first.mask()));
    }
    if (group != (first.mask() & warps[warp].live)) continue;
    give_results(lanes, group, first.wait());
    warps[warp].ready |= group;
    if (checker && first.wait() == Wait::syncwarp) checker->warp_barrier(warp, first.mask());
  }
}

void run_round(unsigned warp) {
  Thread** last = next_in_round = round_order;
  unsigned ready = std::exchange(warps[warp].ready, 0);
  for (unsigned lane : schedule.lane_order()) {
    *last = threads + warp * warp_size + lane;
    last += ready >> lane & 1;
  }
  *last = &scheduler;
  exited_lanes = 0;
  hand_over(scheduler);
  warps[warp].live &= ~exited_lanes;
  if (checker) checker->end_round();
  release_groups(warp);
}

// Run until every thread has exited or waits for a thread that cannot come.
void run_warps() {
  unsigned busy[most_threads / warp_size], count = 0;
  for (unsigned warp = 0; warp < warp_count; warp++)
    if (warps[warp].ready) busy[count++] = warp;
  while (count) {
    unsigned* chosen = busy + schedule.choose(count);
    for (unsigned rounds = schedule.turn_length(); rounds && warps[*chosen].ready; rounds--)
      run_round(*chosen);
    if (!warps[*chosen].ready) std::copy(chosen + 1, busy + count--, chosen);
  }
}

[[noreturn]] void report_deadlock() {
  static const char* const names[] = {"__syncwarp", "a shuffle", "a vote", "a match",
                                      "__syncthreads", "a voting __syncthreads"};
  std::string report = "deadlock";
  std::vector<uint64_t> reported;
  for (running = threads; running < threads + thread_count; running++) {
    auto meeting = running->meeting;
    if (running->wait() == Wait::exited || std::count(reported.begin(), reported.end(), meeting))
      continue;
    reported.push_back(meeting);
    long count = std::count_if(threads, threads + thread_count,
                               [&](const Thread& thread) { return thread.meeting == meeting; });
    report += text("\n  %ld waiting in %s, such as ", count, names[unsigned(running->wait())]);
    report += running_at(running->site);
  }
  fail(report);
}

// Let the block past the barrier that it waits at. Return false if every thread has exited.
bool release_barrier() {
  Thread* const end = threads + thread_count;
  const Thread* first = nullptr;
  Bits votes = 0;
  for (const Thread* thread = threads; thread < end; thread++) {
    if (thread->wait() == Wait::exited) continue;
    if (!first) first = thread;
    if (thread->wait() < Wait::syncthreads || thread->meeting != first->meeting) report_deadlock();
    votes += thread->value;
  }
  if (!first) return false;
  for (Thread* thread = threads; thread < end; thread++) thread->result = votes;
  for (unsigned warp = 0; warp < warp_count; warp++) warps[warp].ready = warps[warp].live;
  if (checker) checker->block_barrier();
  return true;
}

void run_block(const std::vector<Region>& shared_memory) {
  for (const Region& region : shared_memory)
    std::memset(reinterpret_cast<void*>(region.begin), dirt, region.size);
  for (unsigned thread = 0; thread < thread_count; thread++)
    threads[thread].fiber.prepare(thread, thread_body);
  for (unsigned warp = 0; warp < warp_count; warp++) {
    unsigned lanes = std::min(warp_size, thread_count - warp * warp_size);
    warps[warp].live = warps[warp].ready = ~0u >> (warp_size - lanes);
  }
  if (checker) checker->begin_block();
  do run_warps();
  while (release_barrier());
}

uint3 unflatten(unsigned index, uint3 size) {
  return {index % size.x, index / size.x % size.y, index / size.x / size.y};
}

}  // namespace

Bits wait_for_warp(Wait wait, unsigned mask, Bits value, unsigned source_lane) {
  running->source_lane = source_lane;
  return suspend(wait, mask, value, CALLER);
}

Bits wait_for_block(Wait wait, bool vote, unsigned line) {
  return suspend(wait, line, vote, CALLER);
}

unsigned running_thread() { return running - threads; }

void run_grid() {
  const uint3 grid = emulator_position.grid_size = launch.grid_size;
  const uint3 block = emulator_position.block_size = launch.block_size;
  thread_count = block.x * block.y * block.z;
  warp_count = (thread_count + warp_size - 1) / warp_size;
  for (unsigned thread = 0; thread < thread_count; thread++) {
    threads[thread].index = unflatten(thread, block);
    threads[thread].lane = thread % warp_size;
  }

  // Static, because a fault leaves this function without running destructors.
  static std::vector<Region> shared_memory;
  static std::vector<unsigned> block_order;
  shared_memory.clear();
  std::copy_if(launch.regions, launch.regions + launch.region_count,
               std::back_inserter(shared_memory),
               [](const Region& region) { return region.space == Space::shared; });
  block_order.resize(size_t{grid.x} * grid.y * grid.z);
  schedule.restart(launch.seed);
  schedule.arrange(block_order);
  for (unsigned index : block_order) {
    emulator_position.block = unflatten(index, grid);
    run_block(shared_memory);
  }
}

}  // namespace emulator
