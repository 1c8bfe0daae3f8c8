"""Reading problems and tours from files and Python objects, and writing tours.

`reader` is the entry point and detects the format. Tabular input then passes through two layers:
`syntax` splits bytes into rows of fields, and `tables` decides whether the rows are points, a
distance matrix or an edge list.
"""
