// Reversals and segment swaps on a tour held as cities and positions. The threads of a team share
// each reversal. CPU version: gpuga/cpu/common/moves.py.
#pragma once
#include "runtime/team.cuh"
#include "state/eax.cuh"

// Return the city's successor (direction +1) or predecessor (direction -1).
INLINE int adjacent_city(const SearchSpace& space, int cities, int city, int direction) {
  return space.tour[wrap(space.positions[city] + direction, cities)];
}

// Reverse `length` cities from position `start`, wrapping round the array's end.
INLINE void reverse(const SearchSpace& space, int cities, int start, int length) {
  __syncthreads();
  team_for(0, length / 2, [&](int offset) {
    const int low = wrap(start + offset, cities), high = wrap(start + length - 1 - offset, cities);
    swap_values(space.tour[low], space.tour[high]);
    space.positions[space.tour[low]] = low;
    space.positions[space.tour[high]] = high;
  });
}

// Reverse the path from `first` to `last`, or the rest of the tour if that is shorter. `before` is
// the city next to `first` outside the path.
INLINE void flip(const SearchSpace& space, int cities, int before, int first, int last) {
  int start = space.positions[first], end = space.positions[last];
  if (adjacent_city(space, cities, before, 1) != first) swap_values(start, end);
  const int length = wrap(end - start, cities) + 1;
  const bool rest_is_shorter = 2 * length > cities;
  reverse(space, cities, rest_is_shorter ? wrap(end + 1, cities) : start,
          rest_is_shorter ? cities - length : length);
}

// Swap two of the three segments that start at the given positions. Any two give the same cyclic
// tour, so the two shortest are moved.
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
