"""Kernels that choose parents, launched by gpuga.schemes.selections."""
