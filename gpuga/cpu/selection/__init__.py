"""Kernels that choose parents."""
