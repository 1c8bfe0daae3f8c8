// The counter-based generator Philox4x32-10 (Salmon et al., 2011). CPU version:
// gpuga/cpu/common/random.py.
#pragma once
#include "runtime/warp.cuh"

// The purpose of a draw. Each purpose has an independent stream.
enum { INITIALISING, SELECTING, SHUFFLING, BREEDING, CROSSING, MUTATING, TRACING, E_SET_SEARCH };

struct Words {
  u32 word0, word1, word2, word3;

  // Uses conditionals, because an array indexed at run time would go to local memory.
  INLINE u32 operator[](int index) const {
    return index & 2 ? (index & 1 ? word3 : word2) : (index & 1 ? word1 : word0);
  }
};

INLINE Words philox(Words counter, u32 key_low, u32 key_high) {
#pragma unroll
  for (int round = 0; round < 10; ++round) {
    counter = {__umulhi(counter.word2, 0xCD9E8D57u) ^ counter.word1 ^ key_low,
               counter.word2 * 0xCD9E8D57u,
               __umulhi(counter.word0, 0xD2511F53u) ^ counter.word3 ^ key_high,
               counter.word0 * 0xD2511F53u};
    key_low += 0x9E3779B9u;
    key_high += 0xBB67AE85u;
  }
  return counter;
}

// Return four random 32-bit words for this run, generation, purpose, slot and index.
INLINE Words draw(const Work& work, int purpose, int slot, int index) {
  const u64 seed = work.seeds[this_run()], generation = generation_of(work);
  const Words counter = {(u32)index, (u32)slot, (u32)generation,
                         purpose | (u32)(generation >> 32) << 8};
  return philox(counter, (u32)seed, (u32)(seed >> 32));
}

// Scale a random 32-bit word to an integer from 0 to bound - 1.
INLINE int uniform_int(u32 word, int bound) { return __umulhi(word, (u32)bound); }

// Fisher-Yates shuffle of `count` cities. Draw index 0 is left for the caller. The lanes draw in
// parallel, and lane 0 makes the swaps, which depend on each other.
INLINE void shuffle(const Work& work, int purpose, int slot, u16* cities, int count) {
  for (int start = 0; start < count; start += WARP) {
    const int position = start + this_lane();
    const int mine =
        uniform_int(draw(work, purpose, slot, 1 + (position >> 2))[position], position + 1);
    for (int lane = 0; lane < min(WARP, count - start); ++lane) {
      const int other = from_lane(mine, lane);
      if (this_lane() == 0) swap_values(cities[start + lane], cities[other]);
    }
  }
  __syncwarp();
}
