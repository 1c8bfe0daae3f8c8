"""A problem as the 32-bit weights that a search sees."""
