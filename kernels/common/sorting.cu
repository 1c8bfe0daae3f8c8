// A stable sort of key-value pairs: tiles are sorted in shared memory, then merged pairwise. CPU
// version: gpuga/cpu/common/sorting.py.
#include "common/pool.cuh"
#include "common/random.cuh"

struct Pairs {
  i64* keys;
  i32* values;
};

// Return the buffer that holds sorted pieces of length `span`. Merges alternate between two
// buffers, starting so that the last merge writes to the main one.
INLINE Pairs buffer_for(const Work& work, const Sorting& sorting, i64 span) {
  bool spare = false;
  for (; span < work.last; span *= 2) spare = !spare;
  const i64 first = this_run() * sorting.stride;
  return {(spare ? sorting.spare_keys : sorting.keys) + first,
          (spare ? sorting.spare_values : sorting.values) + first};
}

// Sort each tile by key and original position, which makes the sort stable. One block per tile,
// with the smallest bitonic network that covers it.
SORT_KERNEL sort_pairs(PerSortTile work, Sorting sorting, SortSpace unused) {
  __shared__ i64 keys[SORT_TILE];
  __shared__ i32 values[SORT_TILE];
  __shared__ u16 origins[SORT_TILE];
  if (stopped(work)) return;
  const int start = blockIdx.x * SORT_TILE, count = min(SORT_TILE, (int)work.last - start);
  const Pairs source = buffer_for(work, sorting, work.last),
              target = buffer_for(work, sorting, SORT_TILE);
  int size = 2;
  while (size < count) size *= 2;
  for (int index = threadIdx.x; index < size; index += SORT_TILE / 2) {
    keys[index] = index < count ? source.keys[start + index] : 0x7fffffffffffffffll;
    values[index] = index < count ? source.values[start + index] : 0;
    origins[index] = index;
  }
  for (int piece = 2; piece <= size; piece *= 2) {
    for (int distance = piece / 2; distance; distance /= 2) {
      __syncthreads();
      const int low = 2 * threadIdx.x - (threadIdx.x & (distance - 1)), high = low + distance;
      if (high >= size) continue;
      const bool falls =
          keys[low] > keys[high] || (keys[low] == keys[high] && origins[low] > origins[high]);
      if (falls == !(low & piece)) {
        swap_values(keys[low], keys[high]);
        swap_values(origins[low], origins[high]);
      }
    }
  }
  __syncthreads();
  for (int index = threadIdx.x; index < count; index += SORT_TILE / 2) {
    target.keys[start + index] = keys[index];
    target.values[start + index] = values[origins[index]];
  }
}

// Merge adjacent sorted pieces of length `work.span`. One thread per pair, which finds its rank in
// the other piece by binary search.
THREAD_KERNEL merge_sorted_pieces(PerThread work, Sorting sorting, SortSpace unused) {
  const int index = thread_item(work), span = work.span, count = work.last;
  if (is_inactive(work, index)) return;
  const Pairs source = buffer_for(work, sorting, span),
              target = buffer_for(work, sorting, 2 * span);
  const int own = index & -span, other = min(own ^ span, count);
  const i64 key = source.keys[index];
  const int rank =
      bisect(other, min(other + span, count),
             [&](int rival) {
               return own < other ? source.keys[rival] >= key : source.keys[rival] > key;
             }) -
      other;
  const int position = (index & -2 * span) + index - own + rank;
  target.keys[position] = key;
  target.values[position] = source.values[index];
}

// Set each pair to a slot's tour length (key) and the slot (value). One thread per slot.
THREAD_KERNEL key_by_length(PerThread work, Pool pool, Sorting sorting) {
  const int slot = thread_item(work);
  if (is_inactive(work, slot)) return;
  sorting.keys[this_run() * sorting.stride + slot] = lengths_of(pool)[slot];
  sorting.values[this_run() * sorting.stride + slot] = slot;
}

// Give each pair a random key, so that sorting shuffles the values. One thread per pair.
THREAD_KERNEL key_at_random(PerThread work, Sorting sorting) {
  const int index = thread_item(work);
  if (is_inactive(work, index)) return;
  sorting.keys[this_run() * sorting.stride + index] = draw(work, SHUFFLING, index >> 2, 0)[index];
}
