"""`HistoryLog` collects on the host what the device records about each generation of a batch."""

import numpy as np

from gpuga.state.population import HISTORY_COLUMNS
from gpuga.state.struct import I64


class HistoryLog:
    """The histories of an engine's runs, stored so that no Python code runs for each run.

    A history row has the best length so far, the population's total length, and the number of
    distinct edges (or 0 if they are not counted). With an objective, the first two are the order
    keys of its best and mean value. The order key of each of the user's measures follows.
    """

    def __init__(self, runs: int, measures: int = 0) -> None:
        self.counts: I64 = np.zeros(runs, np.int64)  # the number of rows of each run
        self.latest: I64 = np.zeros((runs, HISTORY_COLUMNS + measures), np.int64)
        self._owners: list[I64] = [self.counts[:0]]  # the run to which each stored row belongs
        self._rows: list[I64] = [self.latest[:0]]

    def add(self, ring: I64, counts: I64) -> None:
        """Append the new rows of each run's ring buffer, given each run's new total of rows."""
        size, new = ring.shape[1], counts - self.counts
        owners, ends = np.arange(len(new)).repeat(new), new.cumsum()
        generations = np.arange(len(owners)) + (counts - ends).repeat(new)
        added = ring.reshape(-1, ring.shape[2]).take(owners * size + generations % size, axis=0)
        self._owners.append(owners)
        self._rows.append(added)
        advanced = new.nonzero()[0]
        self.latest[advanced] = added.take(ends[advanced] - 1, axis=0)
        self.counts = counts

    def read(self, runs: I64, remove: bool = False) -> I64:
        """Return the rows of these runs, one run after another. `runs` must be sorted."""
        owners, rows = np.concatenate(self._owners), np.concatenate(self._rows)
        is_wanted = np.zeros(len(self.counts), bool)
        is_wanted[runs] = True
        wanted = is_wanted[owners]
        self._owners, self._rows = [owners], [rows]
        if remove:
            self._owners, self._rows = [owners[~wanted]], [rows.compress(~wanted, axis=0)]
            self.counts[runs] = 0
        chosen = wanted.nonzero()[0]
        return rows.take(chosen[owners[chosen].argsort(kind="stable")], axis=0)
