"""The CPU back end: stages compiled by Numba, each with a twin at the same path in kernels/."""
