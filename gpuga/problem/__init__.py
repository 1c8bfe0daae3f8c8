"""A problem in the user's own units: its metrics, routes and limits."""
