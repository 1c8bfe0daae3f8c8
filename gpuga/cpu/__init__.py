"""The CPU back end: one file a stage, compiled by Numba, each with a twin in kernels/."""
