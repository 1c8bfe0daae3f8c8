"""A stable sort of key-value pairs and kernels that set the keys, for selection and survival."""

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.common.random import SHUFFLING, draw
from gpuga.cpu.runtime.compiler import compiled, serial
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.population import Pool, Sorting, SortSpace, Work
from gpuga.state.struct import I32, I64

INSERTION_SORT_LIMIT = 40
MAX_DIGIT_BITS = 11
SIGN_BIT = -(2**63)


@compiled
def insertion_sort(keys: I64, values: I32, count: int) -> None:
    for end in range(1, count):
        key, value, position = keys[end], values[end], end
        while position > 0 and keys[position - 1] > key:
            keys[position], values[position] = keys[position - 1], values[position - 1]
            position -= 1
        keys[position], values[position] = key, value


@serial
def sort_pairs(work: Work, sorting: Sorting, space: SortSpace) -> None:
    """Sort the run's first `work.last` pairs by key, in place and stably.

    This is a least-significant-digit radix sort over only as many bits as the keys' range needs.
    """
    count, first, bucket_starts = work.last, work.run * sorting.stride, space.bucket_starts
    keys, values = sorting.keys[first:], sorting.values[first:]
    spare_keys, spare_values = sorting.spare_keys[first:], sorting.spare_values[first:]
    if count <= INSERTION_SORT_LIMIT:
        insertion_sort(keys, values, count)
        return
    lowest = highest = keys[0]
    for index in range(count):
        lowest, highest = min(lowest, keys[index]), max(highest, keys[index])
    bits = flip = 0
    if lowest < 0 <= highest:  # the range may overflow, so use all bits with the sign inverted
        lowest, bits, flip = 0, 64, SIGN_BIT
    while bits < 64 and highest - lowest >> bits:
        bits += 1
    widest = MAX_DIGIT_BITS if count >= 1024 else 8
    passes = (bits + widest - 1) // widest
    for done in range(passes):
        width = (bits + passes - 1) // passes
        shift, mask = done * width, (1 << width) - 1
        for digit in range(mask + 2):
            bucket_starts[digit] = 0
        for index in range(count):
            bucket_starts[((keys[index] - lowest ^ flip) >> shift & mask) + 1] += 1
        for digit in range(mask):
            bucket_starts[digit + 1] += bucket_starts[digit]
        for index in range(count):
            digit = (keys[index] - lowest ^ flip) >> shift & mask
            position = bucket_starts[digit]
            spare_keys[position], spare_values[position] = keys[index], values[index]
            bucket_starts[digit] = position + 1
        keys, spare_keys, values, spare_values = spare_keys, keys, spare_values, values
    if passes & 1:
        copy(spare_keys, keys, count)
        copy(spare_values, values, count)


@serial
def key_by_length(work: Work, pool: Pool, sorting: Sorting) -> None:
    """Set each pair to a slot's tour length (key) and the slot (value)."""
    first = work.run * sorting.stride
    for slot in range(work.first, work.last):
        sorting.keys[first + slot] = lengths_of(work, pool)[slot]
        sorting.values[first + slot] = slot


@serial
def key_at_random(work: Work, sorting: Sorting) -> None:
    """Give each pair a random key, so that sorting shuffles the values."""
    keys, words = sorting.keys[work.run * sorting.stride :], (0, 0, 0, 0)
    for index in range(work.last):
        if index & 3 == 0:
            words = draw(work, SHUFFLING, index >> 2, 0)
        keys[index] = words[index & 3]
