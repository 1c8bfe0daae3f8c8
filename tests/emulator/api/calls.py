"""Turn Python functions into C functions that return a status, and explain their errors."""

import ctypes
import inspect
import traceback
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, get_args

from .. import interrupts
from ..build import BuildError
from ..loader import KernelFaultError
from ..machine import RefusedError, Status, machine

Int = Annotated[int, ctypes.c_int]
Unsigned = Annotated[int, ctypes.c_uint]
Size = Address = Handle = Annotated[int, ctypes.c_size_t]
Text = Annotated[bytes, ctypes.c_char_p]
# Output parameters, written as result[0] = ...
IntResult = Annotated[Any, ctypes.POINTER(ctypes.c_int)]
WordResult = Annotated[Any, ctypes.POINTER(ctypes.c_size_t)]
FloatResult = Annotated[Any, ctypes.POINTER(ctypes.c_float)]

Call = Callable[..., int | None]

CALLS: dict[str, Call] = {}
WORK_WITHOUT_A_GPU: set[str] = set()
WORK_WITHOUT_A_CONTEXT: set[str] = set()
last_reasons: dict[int, str] = {}
c_strings: dict[str, ctypes.Array[ctypes.c_char]] = {}


def implements(
    *names: str, needs_gpu: bool = True, needs_context: bool = True
) -> Callable[[Call], Call]:
    def register(function: Call) -> Call:
        CALLS.update(dict.fromkeys(names, function))
        WORK_WITHOUT_A_GPU.update(() if needs_gpu else names)
        WORK_WITHOUT_A_CONTEXT.update(() if needs_gpu and needs_context else names)
        return function

    return register


def dispatch(name: str, function: Call, *arguments: object) -> int:
    try:
        with machine.lock:
            if name not in WORK_WITHOUT_A_GPU and not machine.visible_gpus:
                raise RefusedError(Status.NoDevice, "no CUDA-capable device is detected")
            if name not in WORK_WITHOUT_A_CONTEXT:
                machine.use_context(machine.gpu)  # As CUDA's runtime does, on first use.
            status, reason = function(*arguments) or 0, ""
    except RefusedError as error:
        status, reason = error.status, str(error)
    except (KernelFaultError, BuildError) as error:
        status, reason = Status.LaunchFailure, str(error)
    except BaseException:
        status, reason = Status.Unknown, f"the emulator failed:\n{traceback.format_exc()}"
    if reason:
        last_reasons[status] = reason
    return interrupts.release_after(status)


def callback_for(name: str) -> Any:
    def unsupported() -> None:
        raise RefusedError(Status.NotSupported, f"the emulator has no {name}")

    function = CALLS.get(name, unsupported)
    types = [get_args(hint)[1] for hint in parameter_hints(function)]
    result = ctypes.c_size_t if name.startswith("cudaGetError") else ctypes.c_int
    return ctypes.CFUNCTYPE(result, *types)(partial(dispatch, name, function))


def parameter_hints(function: Call) -> list[object]:
    return [hint for name, hint in inspect.get_annotations(function).items() if name != "return"]


def c_string(text: str) -> int:
    """The address of a copy that lives for ever, as CUDA's messages do."""
    return ctypes.addressof(c_strings.setdefault(text, ctypes.create_string_buffer(text.encode())))


@implements("cudaGetErrorName", needs_gpu=False)
def error_name(status: Int) -> int:
    names = {known.value: known.name for known in Status}
    return c_string(f"cudaError{names.get(status, status)}")


@implements("cudaGetErrorString", needs_gpu=False)
def error_reason(status: Int) -> int:
    """CuPy puts this in its exception, which is how a report reaches the test."""
    return c_string(last_reasons.get(status, "no reason is known"))


@implements("cuGetErrorName", needs_gpu=False)
def driver_error_name(status: Int, name: WordResult) -> None:
    name[0] = error_name(status)


@implements("cuGetErrorString", needs_gpu=False)
def driver_error_reason(status: Int, reason: WordResult) -> None:
    reason[0] = error_reason(status)


@implements("cudaGetLastError", needs_gpu=False)
def clear_error() -> None:
    """Errors do not stick here, so one test's fault does not fail the next."""
