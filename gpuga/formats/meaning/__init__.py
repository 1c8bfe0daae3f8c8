"""From cells to a problem: points, a matrix or edges."""
