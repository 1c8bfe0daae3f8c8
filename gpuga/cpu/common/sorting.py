"""A stable sort in linear time, and the kernels that give it keys."""

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SHUFFLING, draw
from gpuga.cpu.runtime.compiler import compiled, serial
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.population import Pool, Sorting, SortSpace, Work
from gpuga.state.struct import I32, I64

FEW_PAIRS = 40
MOST_DIGIT_BITS = 11


@compiled
def insertion_sort(keys: I64, values: I32, count: int) -> None:
    for end in range(1, count):
        key, value, place = keys[end], values[end], end
        while place > 0 and keys[place - 1] > key:
            keys[place], values[place] = keys[place - 1], values[place - 1]
            place -= 1
        keys[place], values[place] = key, value


@serial
def sort_pairs(work: Work, sorting: Sorting, space: SortSpace) -> None:
    """Radix sort, lowest digit first, on only those bits in which the keys differ."""
    count, first, places = work.last, work.run * sorting.stride, space.places
    keys, values = sorting.keys[first:], sorting.values[first:]
    spare_keys, spare_values = sorting.spare_keys[first:], sorting.spare_values[first:]
    if count <= FEW_PAIRS:
        insertion_sort(keys, values, count)
        return
    lowest = highest = keys[0]
    for index in range(count):
        lowest, highest = min(lowest, keys[index]), max(highest, keys[index])
    bits = 0
    while highest - lowest >> bits:
        bits += 1
    widest = MOST_DIGIT_BITS if count >= 1024 else 8
    passes = (bits + widest - 1) // widest
    for done in range(passes):
        width = (bits + passes - 1) // passes
        shift, mask = done * width, (1 << width) - 1
        for digit in range(mask + 2):
            places[digit] = 0
        for index in range(count):
            places[(keys[index] - lowest >> shift & mask) + 1] += 1
        for digit in range(mask):
            places[digit + 1] += places[digit]
        for index in range(count):
            digit = keys[index] - lowest >> shift & mask
            place = places[digit]
            spare_keys[place], spare_values[place] = keys[index], values[index]
            places[digit] = place + 1
        keys, spare_keys, values, spare_values = spare_keys, keys, spare_values, values
    if passes & 1:
        copy(spare_keys, keys, count)
        copy(spare_values, values, count)


@serial
def key_by_length(work: Work, pool: Pool, sorting: Sorting) -> None:
    first = work.run * sorting.stride
    for slot in range(work.first, work.last):
        sorting.keys[first + slot] = lengths_of(work, pool)[slot]
        sorting.values[first + slot] = slot


@serial
def key_at_random(work: Work, sorting: Sorting) -> None:
    keys, words = sorting.keys[work.run * sorting.stride :], (0, 0, 0, 0)
    for index in range(work.last):
        if index & 3 == 0:
            words = draw(work, SHUFFLING, index >> 2, 0)
        keys[index] = words[index & 3]
