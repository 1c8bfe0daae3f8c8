"""`HistoryLog` collects on the host what the device records about each generation of a batch."""

import numpy as np

from gpuga.state.population import HISTORY_COLUMNS
from gpuga.state.struct import I64


class HistoryLog:
    """The histories of an engine's runs, stored so that no Python code runs for each run.

    A history row has the best length so far, the population's total length, and the number of
    distinct edges (or 0 if they are not counted).
    """

    def __init__(self, runs: int) -> None:
        self.counts: I64 = np.zeros(runs, np.int64)  # the number of rows of each run
        self.latest: I64 = np.zeros((runs, HISTORY_COLUMNS), np.int64)
        self._owners: list[I64] = [self.counts[:0]]  # the run to which each stored row belongs
        self._rows: list[I64] = [self.latest[:0]]

    def add(self, ring: I64, counts: I64) -> None:
        """Append the new rows of each run's ring buffer, given each run's new total of rows."""
        new = counts - self.counts
        owners = np.repeat(np.arange(len(new)), new)
        generations = np.arange(len(owners)) + (counts - np.cumsum(new))[owners]
        self._owners.append(owners)
        self._rows.append(ring[owners, generations % ring.shape[1]])
        advanced = np.flatnonzero(new)
        self.latest[advanced] = ring[advanced, (counts[advanced] - 1) % ring.shape[1]]
        self.counts = counts

    def read(self, runs: I64, remove: bool = False) -> I64:
        """Return the rows of these runs, one run after another. `runs` must be sorted."""
        owners, rows = np.concatenate(self._owners), np.concatenate(self._rows)
        wanted = np.isin(owners, runs)
        kept = ~wanted if remove else slice(None)
        self._owners, self._rows = [owners[kept]], [rows[kept]]
        if remove:
            self.counts[runs] = 0
        selected: I64 = rows[wanted][np.argsort(owners[wanted], kind="stable")]
        return selected
