"""Run a grid of settings on many instances with many seeds, and store the results.

`spec` reads the user's spec, `jobs` expands it into configurations (one instance under one
setting), `execution` runs those that the `store` lacks, and `results` writes the CSV.
"""
