"""A huge problem as rounds of cells: each is a small problem, and a round is one batch."""
