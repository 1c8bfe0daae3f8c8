"""Redirect CUDA calls through the capsules of cuda.bindings, which CuPy 14.3 reads on import."""

import ctypes
import sys
from ctypes import c_char_p, c_int, c_void_p, py_object
from typing import Any

get_name = ctypes.PYFUNCTYPE(c_char_p, py_object)(("PyCapsule_GetName", ctypes.pythonapi))
get_pointer = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
set_pointer = ctypes.PYFUNCTYPE(c_int, py_object, c_void_p)(
    ("PyCapsule_SetPointer", ctypes.pythonapi)
)


def cuda_capsules() -> dict[str, object]:
    if "cupy_backends.cuda.api.runtime" in sys.modules:
        raise RuntimeError("CuPy was imported before the emulator could be installed")
    from cuda.bindings import cydriver, cyruntime

    return {**cydriver.__pyx_capi__, **cyruntime.__pyx_capi__}


def address_in(capsule: object) -> int:
    return get_pointer(capsule, get_name(capsule))


def redirect(capsule: object, callback: Any) -> None:
    # Never freed: CuPy calls it even while the interpreter shuts down.
    ctypes.pythonapi.Py_IncRef(py_object(callback))
    set_pointer(capsule, ctypes.cast(callback, c_void_p))
