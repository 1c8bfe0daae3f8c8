"""`exact_sums` adds up the legs of many tours at once with no rounding error, for the decoder."""

import math

import numpy as np

from gpuga.problem.arrays import Array


def exact_sums(rows: Array) -> list[int | float]:
    """Return each row's sum: exact for integers, and the same as `math.fsum` for floats.

    Each float is split into a high and a low part (Rump, Ogita and Oishi, 2008), such that the high
    parts add up exactly in any order, and so do the low parts. Adding the two sums then rounds only
    once. Rows whose values span too many bits for two parts are added by `math.fsum`.
    """
    largest, headroom = np.abs(rows).max(initial=0), 2 ** (rows.shape[1] + 1).bit_length()
    if rows.dtype.kind == "i":
        sums: list[int | float] = rows.sum(
            axis=1, dtype=np.int64 if int(largest) * headroom < 2**63 else object
        ).tolist()
        return sums
    with np.errstate(all="ignore"):
        high_unit = np.ldexp(
            float(headroom), np.frexp(largest)[1] if np.isfinite(largest) else 1024
        )
        low_unit = high_unit * 2.0**-53 * headroom
        high = (rows + high_unit) - high_unit
        low = rows - high
        sums = (np.einsum("ij->i", high) + np.einsum("ij->i", low)).tolist()
        has_more_bits = (low + low_unit) - low_unit != low  # also true after an overflow
    for row in np.unique(np.flatnonzero(has_more_bits) // max(1, rows.shape[1])).tolist():
        try:
            sums[row] = math.fsum(rows[row].tolist())
        except OverflowError:
            sums[row] = math.inf
    return list(sums)
