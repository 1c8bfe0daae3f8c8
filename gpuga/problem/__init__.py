"""Problems: reading, measuring and writing them, and the integer weights that a search sees."""
