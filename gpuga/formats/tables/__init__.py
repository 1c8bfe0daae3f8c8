"""Interpreting a table of fields as points, a distance matrix or an edge list.

Start with `detection`. It collects candidate interpretations from `points`, `matrices` and `edges`,
and `scoring` picks one.
"""
