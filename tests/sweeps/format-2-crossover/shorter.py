from pathlib import Path

import numpy as np

import gpuga
from gpuga import lengths

VILLAGES = gpuga.read(Path(__file__).with_name("villages.tsp"))


def parent(first, second):
    """Copy the shorter parent."""
    is_first = gpuga.lengths(VILLAGES, first) <= lengths(VILLAGES, second)
    return np.where(is_first[:, None], first, second)
