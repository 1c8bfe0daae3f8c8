"""Options, operators and presets, and the code that resolves them into a `Job`.

The API, the command line and sweeps all check a user's options through this package.
"""
