"""The counter-based generator Philox4x32-10 (Salmon et al., 2011), used by all random kernels.

A draw depends only on the seed, generation, purpose, slot and index. Results therefore do not
depend on the device, the number of threads or the order of execution.
"""

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.population import Work
from gpuga.state.struct import U16

Words = tuple[int, int, int, int]

# The purpose of a draw. Each purpose has an independent stream.
INITIALISING, SELECTING, SHUFFLING, BREEDING, CROSSING, MUTATING, TRACING, E_SET_SEARCH = range(8)
LOW_WORD = 0xFFFFFFFF


@inline
def philox(counter: Words, key_low: int, key_high: int) -> Words:
    word0, word1, word2, word3 = counter
    for _ in range(10):
        product0, product2 = word0 * 0xD2511F53, word2 * 0xCD9E8D57
        word0 = ((product2 >> 32) ^ word1 ^ key_low) & LOW_WORD
        word2 = ((product0 >> 32) ^ word3 ^ key_high) & LOW_WORD
        word1, word3 = product2, product0
        key_low, key_high = key_low + 0x9E3779B9, key_high + 0xBB67AE85
    return word0, word1 & LOW_WORD, word2, word3 & LOW_WORD


@inline
def draw(work: Work, purpose: int, slot: int, index: int) -> Words:
    """Return four random 32-bit words for this run, generation, purpose, slot and index."""
    generation = work.generation
    counter = (index, slot, generation & LOW_WORD, purpose | generation >> 32 << 8)
    return philox(counter, work.seed, work.seed >> 32)


@inline
def uniform_int(word: int, bound: int) -> int:
    """Scale a random 32-bit word to an integer from 0 to bound - 1."""
    return word * bound >> 32


@compiled
def shuffle(work: Work, purpose: int, slot: int, cities: U16, count: int) -> None:
    """Fisher-Yates shuffle of `count` cities. Draw index 0 is left for the caller."""
    words = (0, 0, 0, 0)
    for position in range(count):
        if position & 3 == 0:
            words = draw(work, purpose, slot, 1 + (position >> 2))
        other = uniform_int(words[position & 3], position + 1)
        cities[position], cities[other] = cities[other], cities[position]
