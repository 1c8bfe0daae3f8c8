"""The Problem class, with its metrics, routes and size limits.

Distances here are in the user's own units. `gpuga.formats` builds problems from files, and
`gpuga.weights` converts them to the integer weights that the search uses.
"""
