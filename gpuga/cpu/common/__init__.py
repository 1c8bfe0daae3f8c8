"""Kernels and steps that both schemes use."""
