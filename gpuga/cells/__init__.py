"""Solves a very large problem by partitioning its tour into cells, which are small problems."""
