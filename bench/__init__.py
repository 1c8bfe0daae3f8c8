"""The side-by-side benchmark. `python -m bench --help` lists its sections."""
