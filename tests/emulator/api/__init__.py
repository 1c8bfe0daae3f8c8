"""The CUDA calls that CuPy makes for us. Each parameter's annotation is its C type."""

from . import devices, kernels, memory, streams
from .calls import CALLS, callback_for

__all__ = ["CALLS", "callback_for", "devices", "kernels", "memory", "streams"]
