"""What is agreed between a cluster's client and its workers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Terms:
    """What one sweep asks of all its workers."""

    sweep: str
    version: str
    device: str
    threads: int | None  # None for as many as Dask gives the worker
    cards: int = 0  # if the workers are ours and numbered, how many cards they share out
