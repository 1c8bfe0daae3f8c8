"""Reversals and segment swaps on a tour held as cities and positions, used by local search."""

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.eax import SearchSpace
from gpuga.state.struct import U16


@inline
def wrap(position: int, cities: int) -> int:
    """Return `position` modulo `cities`, for -cities <= position < 2 * cities."""
    return position + cities if position < 0 else position - cities * (position >= cities)


@inline
def copy_reversed(target: U16, source: U16, count: int) -> None:
    for offset in range(count):
        target[offset] = source[count - 1 - offset]


@inline
def adjacent_city(space: SearchSpace, cities: int, city: int, direction: int) -> int:
    """Return the city's successor (direction +1) or predecessor (direction -1)."""
    return space.tour[wrap(space.positions[city] + direction, cities)]


@compiled
def reverse(space: SearchSpace, cities: int, start: int, length: int) -> None:
    """Reverse `length` cities from position `start`, wrapping round the array's end."""
    tour, positions = space.tour, space.positions
    low, high, pairs = start, wrap(start + length - 1, cities), length >> 1
    while pairs:
        chunk = min(pairs, cities - low, high + 1)
        for offset in range(chunk):
            one, other = tour[low + offset], tour[high - offset]
            tour[low + offset], positions[other] = other, low + offset
            tour[high - offset], positions[one] = one, high - offset
        low, high, pairs = (
            wrap(low + chunk, cities),
            wrap(high - chunk, cities),
            pairs - chunk,
        )


@compiled
def flip(space: SearchSpace, cities: int, before: int, first: int, last: int) -> None:
    """Reverse the path from `first` to `last`, or the rest of the tour if that is shorter.

    `before` is the city next to `first` outside the path.
    """
    start, end = space.positions[first], space.positions[last]
    if adjacent_city(space, cities, before, 1) != first:
        start, end = end, start
    length = wrap(end - start, cities) + 1
    if 2 * length > cities:
        start, length = wrap(end + 1, cities), cities - length
    reverse(space, cities, start, length)


@compiled
def swap_segments(space: SearchSpace, cities: int, one: int, two: int, three: int) -> None:
    """Swap two of the three segments that start at the given positions.

    Any two give the same cyclic tour, so the two shortest are moved.
    """
    start, end = min(one, two, three), max(one, two, three)
    first = one + two + three - 2 * start - end
    second, third = end - start - first, cities - (end - start)
    if first > max(second, third):
        start, first, second = start + first, second, third
    elif second > third:
        start, first, second = end, third, first
    reverse(space, cities, start, first)
    reverse(space, cities, wrap(start + first, cities), second)
    reverse(space, cities, start, first + second)
