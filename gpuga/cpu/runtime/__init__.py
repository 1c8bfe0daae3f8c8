"""The CPU back end's runtime: it compiles the kernels in gpuga/cpu and runs them on threads.

`device.CpuDevice` is the entry point. `compiler` drives `front_end` (Python to LLVM IR), `back_end`
(LLVM IR to machine code) and `kernel_cache`. `programs` and `replay` run the compiled kernels.
"""
