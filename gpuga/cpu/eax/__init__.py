"""The steps of edge assembly crossover."""
