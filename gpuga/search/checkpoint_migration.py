"""Converts the contents of a format 1 checkpoint (gpuga 0.1.0). `Checkpoint` calls it on resume."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.state.population import NEVER
from gpuga.weights.encoding import Encoding
from gpuga.weights.scaling import choose_scaling

# Format 1 rewarded each fixed edge with a negative weight, worth this many of the longest edges.
BONUS_EDGES = 64


def settings_from_format_1() -> dict[str, Any]:
    """Return the settings that format 1 did not store, with the values that it implied."""
    return dict.fromkeys(("patience", "evaluations", "split"))


def arrays_from_format_1(
    arrays: dict[str, NDArray[Any]], encoding: Encoding
) -> dict[str, NDArray[Any]]:
    """Restore the fixed edges that format 1's tours could lack, and rescale its lengths."""
    if not len(encoding.forced):
        return arrays
    old = choose_scaling(encoding.problem, encoding.route, encoding.forced, BONUS_EDGES)

    def rescaled(lengths: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.rint(lengths * (encoding.scale / old.scale)), np.int64)

    for tours in (arrays["tours"], arrays["best_tours"]):
        tours[:] = encoding.repaired(tours.astype(np.int64))
    if old.scale != encoding.scale:
        arrays["history"][:, :2] = rescaled(arrays["history"][:, :2])
        if "lineage" in arrays:
            arrays["lineage"][:, 2] = rescaled(arrays["lineage"][:, 2])
        if "phase_shortest" in arrays and arrays["phase_shortest"] != NEVER:
            arrays["phase_shortest"] = rescaled(arrays["phase_shortest"])
    return arrays
