"""The benchmark, which compares gpuga with other libraries. See `python -m bench --help`."""
