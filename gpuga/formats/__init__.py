"""Reading problems and tours from files and Python's values, and writing tours."""
