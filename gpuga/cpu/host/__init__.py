"""Kernels that process a whole large problem, launched by gpuga.cells and gpuga.schemes.host.

They run on the CPU whichever device does the search, so they have no CUDA twins.
"""
