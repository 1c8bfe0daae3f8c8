"""Many problems in one call: gather them, sort them into loads, and keep their results."""
