"""Changing a tour that is held as an array of cities and an array of their positions."""

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.eax import SearchSpace
from gpuga.state.struct import U16


@inline
def wrap(position: int, cities: int) -> int:
    """For a position less than one lap outside the tour."""
    return position + cities if position < 0 else position - cities * (position >= cities)


@inline
def copy_reversed(target: U16, source: U16, count: int) -> None:
    for offset in range(count):
        target[offset] = source[count - 1 - offset]


@inline
def beside(space: SearchSpace, cities: int, city: int, direction: int) -> int:
    return space.tour[wrap(space.positions[city] + direction, cities)]


@compiled
def reverse(space: SearchSpace, cities: int, start: int, length: int) -> None:
    tour, positions = space.tour, space.positions
    low, high, pairs = start, wrap(start + length - 1, cities), length >> 1
    while pairs:
        stretch = min(pairs, cities - low, high + 1)
        for offset in range(stretch):
            one, other = tour[low + offset], tour[high - offset]
            tour[low + offset], positions[other] = other, low + offset
            tour[high - offset], positions[one] = one, high - offset
        low, high, pairs = (
            wrap(low + stretch, cities),
            wrap(high - stretch, cities),
            pairs - stretch,
        )


@compiled
def flip(space: SearchSpace, cities: int, before: int, first: int, last: int) -> None:
    """Turn round the path from `first` to `last`, or the rest of the tour if that is shorter."""
    start, end = space.positions[first], space.positions[last]
    if beside(space, cities, before, 1) != first:
        start, end = end, start
    length = wrap(end - start, cities) + 1
    if 2 * length > cities:
        start, length = wrap(end + 1, cities), cities - length
    reverse(space, cities, start, length)


@compiled
def swap_segments(space: SearchSpace, cities: int, one: int, two: int, three: int) -> None:
    """Three segments start at these positions. Swapping any two gives the same tour."""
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
