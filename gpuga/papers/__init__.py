"""The experiments that `gpuga reproduce` runs.

Each has a sweep's spec (TOML), a module that tests its claims, and usually the paper's own table of
results (CSV).
"""
