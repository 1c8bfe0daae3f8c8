"""Samples with lengths of a test's choosing."""

import numpy as np

from gpuga.reports.samples import Sample
from gpuga.sweeps.contents import Cell

SPREAD = np.arange(10.0)


def sample_of(cell, lengths, seconds=1.0):
    lengths = np.asarray(lengths, float)
    return Sample(cell, np.arange(len(lengths)), lengths, np.zeros_like(lengths) + seconds)


def samples_on(instance, **lengths):
    return [
        sample_of(Cell(name, instance, "", "", 9, None, {}, {"selection": name}), values)
        for name, values in lengths.items()
    ]
