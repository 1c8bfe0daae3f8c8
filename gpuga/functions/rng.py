"""`Rng`, the argument `rng` of a compiled function. Its methods are compiled with the function.

Each call of the function has its own stream of Philox words, addressed like the kernels' draws by
seed, generation, purpose and slot.
"""

from typing import NamedTuple

import numpy as np

from gpuga.cpu.common.random import LOW_WORD, philox
from gpuga.state.functions import BUFFER, DRAWN, FRAME_WORDS, GENERATION, SEED, SLOT
from gpuga.state.struct import I64

# The purpose of each role's draws. The built-in kernels use small numbers.
PURPOSES = {"selection": 128, "crossover": 129, "mutation": 130, "objective": 131}
WIDEST_RANGE = 2**31


class Rng(NamedTuple):
    frame: I64
    purpose: int

    @classmethod
    def of(cls, role: str, seed: int, slot: int, generation: int = 0) -> "Rng":
        """Return the generator of one call, for use in Python."""
        frame = np.zeros(FRAME_WORDS, np.int64)
        frame[[SEED, GENERATION, SLOT]] = seed, generation, slot
        return cls(frame, PURPOSES[role])

    def integers(self, low: int, high: int | None = None) -> int:
        """Return an integer from 0 to `low` - 1, or with `high` from `low` to `high` - 1."""
        if high is None:
            return _below(self, low)
        return low + _below(self, high - low)

    def random(self) -> float:
        """Return a float of 53 random bits, at least 0 and below 1."""
        return (_next_word(self) << 21 | _next_word(self) >> 11) / 9007199254740992.0


def _below(rng: Rng, bound: int) -> int:
    if not 0 < bound <= WIDEST_RANGE:
        raise ValueError("rng.integers needs a range of 1 to 2**31 values")
    return _next_word(rng) * bound >> 32


def _next_word(rng: Rng) -> int:
    frame = rng.frame
    drawn = int(frame[DRAWN])
    if drawn & 3 == 0:
        seed, generation = int(frame[SEED]), int(frame[GENERATION])
        stream = rng.purpose | generation >> 32 << 8
        counter = (drawn >> 2, int(frame[SLOT]), generation & LOW_WORD, stream)
        words = philox(counter, seed & LOW_WORD, seed >> 32)
        frame[BUFFER], frame[BUFFER + 1], frame[BUFFER + 2], frame[BUFFER + 3] = words
    frame[DRAWN] = drawn + 1
    return int(frame[BUFFER + (drawn & 3)])
