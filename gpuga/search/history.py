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
        self._latest: I64 = np.zeros((runs, HISTORY_COLUMNS + measures), np.int64)
        self._ring: I64 | None = None  # the newest ring buffers, until their rows are stored
        self._stored = self.counts.copy()  # the number of stored rows of each run
        self._owners: list[I64] = [self.counts[:0]]  # the run to which each stored row belongs
        self._rows: list[I64] = [self._latest[:0]]

    @property
    def latest(self) -> I64:
        """The last row of each run."""
        self.flush()
        return self._latest

    def add(self, ring: I64, counts: I64) -> None:
        """Take each run's ring buffer of rows, and each run's new total of rows.

        Storing rows has a high fixed cost, so it waits until a ring is about to lose some.
        """
        if (counts - self._stored).max() > ring.shape[1]:
            self.flush()
        self._ring, self.counts = ring, counts

    def flush(self) -> None:
        """Store the new rows of the ring buffers that were added last."""
        if self._ring is None:
            return
        ring, self._ring = self._ring, None
        size, rows = ring.shape[1], ring.reshape(-1, ring.shape[2])
        new, self._stored = self.counts - self._stored, self.counts.copy()
        ends = new.cumsum()
        owners = np.arange(len(new)).repeat(new)
        generations = np.arange(len(owners)) + (self.counts - ends).repeat(new)
        added = rows.take(owners * size + generations % size, axis=0)
        self._owners.append(owners)
        self._rows.append(added)
        self._latest[new > 0] = added.take(ends[new > 0] - 1, axis=0)

    def read(self, runs: I64, remove: bool = False) -> I64:
        """Return the rows of these runs, one run after another. `runs` must be sorted."""
        self.flush()
        owners, rows = np.concatenate(self._owners), np.concatenate(self._rows)
        is_wanted = np.zeros(len(self.counts), bool)
        is_wanted[runs] = True
        wanted = is_wanted[owners]
        self._owners, self._rows = [owners], [rows]
        if remove:
            self._owners, self._rows = [owners[~wanted]], [rows.compress(~wanted, axis=0)]
            self.counts[runs] = self._stored[runs] = 0
        chosen = wanted.nonzero()[0]
        return rows.take(chosen[owners[chosen].argsort(kind="stable")], axis=0)
