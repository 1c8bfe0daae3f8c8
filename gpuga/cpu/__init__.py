"""The CPU back end: kernels compiled by Numba, each with a twin at the same path in kernels/."""
