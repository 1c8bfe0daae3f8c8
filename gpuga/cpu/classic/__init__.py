"""Crossover, mutation, repair and survival kernels, launched by gpuga.schemes.classic."""
