"""Read the arrays of other libraries, such as CuPy, PyTorch and JAX, through DLPack.

Every function that takes an array from a user calls `to_host`, most of them through
`problem.arrays.host_array`. The toolkit calls `to_nearest_device`, to leave arrays on their GPU.
Neither imports CuPy unless it is given an array on a GPU.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from gpuga.cuda.gpus import import_cupy, using_gpu
from gpuga.errors import DeviceError, InputError

DLPACK_CPU = 1
DLPACK_CUDA = (2, 13)  # device memory and managed memory
# Libraries differ in what they raise for an array that they cannot export or import.
EXCHANGE_ERRORS = (BufferError, RuntimeError, TypeError, ValueError)


def is_cupy(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "cupy"


def to_host(value: Any) -> Any:
    """Convert another library's array, or a list of them, to NumPy. Leave other values unchanged.

    Only a list's first item is examined, since a list may hold millions of plain numbers.
    """
    if isinstance(value, list | tuple) and value and _is_foreign(value[0]):
        return [to_host(item) for item in value]
    if not _is_foreign(value):
        return value
    value, failures = _detached(value), []
    for convert in (_export_to_host, _download, _convert_with_numpy):
        try:
            if (array := convert(value)) is not None:
                return array
        except EXCHANGE_ERRORS as error:
            failures.append(str(error).rstrip("."))
    raise InputError(
        f"the {type(value).__name__} cannot be read ({'; '.join(failures)}). "
        "Convert it to a NumPy array first."
    )


def to_nearest_device(value: Any) -> Any:
    """Like `to_host`, but return an array on a GPU as a CuPy array that shares its memory."""
    if _is_foreign(value):
        with suppress(DeviceError, *EXCHANGE_ERRORS):  # without CuPy, the CPU does the work
            if (array := _as_cupy(_detached(value))) is not None:
                return array
    return to_host(value)


def _is_foreign(value: object) -> bool:
    """Series and data frames may support the same protocols, but have readers of their own."""
    if isinstance(value, np.ndarray) or hasattr(value, "to_numpy"):
        return False
    return hasattr(value, "__dlpack__") or hasattr(value, "__cuda_array_interface__")


def _detached(array: Any) -> Any:
    """PyTorch refuses to export a tensor that records gradients."""
    return array.detach() if getattr(array, "requires_grad", False) else array


def _export_to_host(array: Any) -> Any:
    """Let the array's own library supply host memory, which works without CuPy."""
    if not hasattr(array, "__dlpack__"):
        return array.get() if hasattr(array, "get") else None
    if is_cupy(array):
        return None  # CuPy's own export would create a context on GPU 0
    if array.__dlpack_device__()[0] == DLPACK_CPU:
        return np.from_dlpack(array)
    return np.from_dlpack(array, device="cpu")  # needs NumPy 2.1, and DLPack 1.0 in the library


def _download(array: Any) -> Any:
    if (shared := _as_cupy(array)) is None:
        return None
    with using_gpu(shared.device.id):
        return shared.get()


def _convert_with_numpy(array: Any) -> Any:
    """For what DLPack cannot describe, such as a JAX array that is spread over several GPUs."""
    return np.asarray(array) if hasattr(array, "__array__") and not is_cupy(array) else None


def _as_cupy(array: Any) -> Any:
    """Return a CuPy array that shares the array's memory, or None if that is not on a CUDA GPU."""
    if is_cupy(array):
        return array
    if not hasattr(array, "__dlpack__"):
        return import_cupy().asarray(array)
    kind, ordinal = array.__dlpack_device__()
    if kind not in DLPACK_CUDA:
        return None
    with using_gpu(ordinal):
        return import_cupy().from_dlpack(array)
