"""The CUDA back end: it compiles and launches kernels/, and is the only importer of CuPy."""
