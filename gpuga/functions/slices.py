"""`a[i:j] = b` without a temporary array, which `gpu_build` compiles in place of numba-cuda's own.

numba-cuda copies the source in case it overlaps the target, and so refuses every such assignment.
"""

from typing import Any


def assign_slice(array: Any, where: slice, source: Any) -> None:
    """Do `array[where] = source` for arrays of one dimension."""
    target = array[where]
    count = len(target)
    if len(source) == 1:
        target[:] = source[0]
        return
    if len(source) != count:
        raise ValueError("cannot assign a slice from an array of another length")
    step, source_step = target.strides[0], source.strides[0]
    is_reversed = source_step == -step  # then copy in the other order, and reverse the result
    start = int(target.ctypes.data)
    source_start = int(source.ctypes.data) + (count - 1) * source_step * is_reversed
    if abs(source_step) != abs(step):
        end, source_end = start + (count - 1) * step, source_start + (count - 1) * source_step
        is_above = min(start, end) > max(source_start, source_end)
        if count and not is_above and max(start, end) >= min(source_start, source_end):
            raise ValueError("cannot assign a slice from an overlapping one with another step")
    from_the_end = (start > source_start) == (step > 0)
    for done in range(count):
        index = count - 1 - done if from_the_end else done
        target[index] = source[count - 1 - index if is_reversed else index]
    for index in range(count // 2 * is_reversed):
        target[index], target[count - 1 - index] = target[count - 1 - index], target[index]
