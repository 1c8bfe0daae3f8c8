// Changing a tour that is held as cities and positions. The lanes share each reversal.
#pragma once
#include "runtime/warp.cuh"
#include "state/eax.cuh"

INLINE int beside(const SearchSpace& space, int cities, int city, int direction) {
  return space.tour[wrap(space.positions[city] + direction, cities)];
}

INLINE void reverse(const SearchSpace& space, int cities, int start, int length) {
  __syncwarp();
  warp_for(0, length / 2, [&](int offset) {
    const int low = wrap(start + offset, cities), high = wrap(start + length - 1 - offset, cities);
    exchange(space.tour[low], space.tour[high]);
    space.positions[space.tour[low]] = low;
    space.positions[space.tour[high]] = high;
  });
}

INLINE void flip(const SearchSpace& space, int cities, int before, int first, int last) {
  int start = space.positions[first], end = space.positions[last];
  if (beside(space, cities, before, 1) != first) exchange(start, end);
  const int length = wrap(end - start, cities) + 1;
  const bool rest_is_shorter = 2 * length > cities;
  reverse(space, cities, rest_is_shorter ? wrap(end + 1, cities) : start,
          rest_is_shorter ? cities - length : length);
}

INLINE void swap_segments(const SearchSpace& space, int cities, int one, int two, int three) {
  int start = min(one, min(two, three));
  const int end = max(one, max(two, three)), third = cities - (end - start);
  int first = one + two + three - 2 * start - end, second = end - start - first;
  if (first > max(second, third)) {
    start += first;
    first = second;
    second = third;
  } else if (second > third) {
    start = end;
    second = first;
    first = third;
  }
  reverse(space, cities, start, first);
  reverse(space, cities, wrap(start + first, cities), second);
  reverse(space, cities, start, first + second);
}
