"""Kernels and helper functions that both the classic scheme and EAX use."""
