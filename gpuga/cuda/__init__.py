"""The CUDA back end: it finds GPUs, and compiles and launches the kernels in kernels/.

This is the only package that imports CuPy. `device.CudaDevice` is the entry point.
"""
