"""The generations of a batch's runs, gathered with no Python for each run."""

import numpy as np

from gpuga.state.population import HISTORY_COLUMNS
from gpuga.state.struct import I64


class Log:
    """An entry has the best so far, the members' total length, and the distinct edges."""

    def __init__(self, runs: int) -> None:
        self.counts: I64 = np.zeros(runs, np.int64)
        self.latest: I64 = np.zeros((runs, HISTORY_COLUMNS), np.int64)
        self._owners: list[I64] = [self.counts[:0]]
        self._entries: list[I64] = [self.latest[:0]]

    def add(self, ring: I64, counts: I64) -> None:
        """`ring` holds each run's last entries, and `counts` how many it has made in all."""
        new = counts - self.counts
        owners = np.repeat(np.arange(len(new)), new)
        generations = np.arange(len(owners)) + (counts - np.cumsum(new))[owners]
        self._owners.append(owners)
        self._entries.append(ring[owners, generations % ring.shape[1]])
        moved = np.flatnonzero(new)
        self.latest[moved] = ring[moved, (counts[moved] - 1) % ring.shape[1]]
        self.counts = counts

    def read(self, runs: I64, forget: bool = False) -> I64:
        """The entries of these runs, which are in rising order, one run after another."""
        owners, entries = np.concatenate(self._owners), np.concatenate(self._entries)
        wanted = np.isin(owners, runs)
        kept = ~wanted if forget else slice(None)
        self._owners, self._entries = [owners[kept]], [entries[kept]]
        if forget:
            self.counts[runs] = 0
        found: I64 = entries[wanted][np.argsort(owners[wanted], kind="stable")]
        return found
