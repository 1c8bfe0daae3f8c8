// Philox4x32-10 (Salmon et al., 2011), addressed by seed, generation, purpose, slot and draw.
#pragma once
#include "runtime/warp.cuh"

enum { WARM_START, SELECTING, SHUFFLING, BREEDING, CROSSING, MUTATING, TRACING, GROUPING };

struct Words {
  u32 word0, word1, word2, word3;

  // Selects, as an array indexed at run time would be put in local memory.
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

INLINE Words draw(const Work& work, int purpose, int slot, int index) {
  const u64 seed = work.seeds[this_run()], generation = generation_of(work);
  const Words counter = {(u32)index, (u32)slot, (u32)generation,
                         purpose | (u32)(generation >> 32) << 8};
  return philox(counter, (u32)seed, (u32)(seed >> 32));
}

INLINE int below(u32 word, int bound) { return __umulhi(word, (u32)bound); }

// Fisher and Yates's shuffle. The lanes draw together; the swaps are serial by nature.
INLINE void shuffle(const Work& work, int purpose, int slot, u16* cities, int count) {
  for (int start = 0; start < count; start += WARP) {
    const int position = start + this_lane();
    const int mine = below(draw(work, purpose, slot, 1 + (position >> 2))[position], position + 1);
    for (int lane = 0; lane < min(WARP, count - start); ++lane) {
      const int other = from_lane(mine, lane);
      if (this_lane() == 0) exchange(cities[start + lane], cities[other]);
    }
  }
  __syncwarp();
}
