"""Dask: start or join a cluster, and hand it work."""
