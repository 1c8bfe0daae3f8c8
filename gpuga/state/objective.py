"""Order keys: the form in which `Pool.lengths` holds the values of a user's objective.

A key is a 64-bit integer that has the same order as its float and loses none of its bits. Kernels
that only compare or sort lengths therefore serve an objective unchanged. The schemes and the
decoder convert with these functions, and the kernels with those in gpuga/cpu/common/objective.py.
"""

from typing import Any

import numpy as np

from gpuga.state.struct import F64, I64

# Marks a tour that has changed since it was evaluated. It is above the key of every value.
UNEVALUATED = 2**63 - 1
# As a target, it is below the key of every value.
NO_TARGET = -UNEVALUATED


def to_keys(values: Any) -> I64:
    floats = np.asarray(values, np.float64)
    magnitudes = np.abs(floats).view(np.int64)
    return np.where(floats < 0, -magnitudes, magnitudes)


def from_keys(keys: Any) -> F64:
    integers = np.asarray(keys, np.int64)
    magnitudes = np.abs(integers).view(np.float64)
    return np.where(integers < 0, -magnitudes, magnitudes)
