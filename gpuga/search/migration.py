"""Bring a checkpoint of format 1 up to date."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.state.population import NEVER
from gpuga.weights.encoding import Encoding
from gpuga.weights.scaling import choose_scaling

# Format 1 paid a bonus for each fixed edge, of up to this many longest edges.
BONUS_EDGES = 64


def settings_from_format_1() -> dict[str, Any]:
    """Those that it did not have."""
    return dict.fromkeys(("patience", "evaluations", "split"))


def arrays_from_format_1(
    arrays: dict[str, NDArray[Any]], encoding: Encoding
) -> dict[str, NDArray[Any]]:
    """Its tours could lack fixed edges, and its lengths left room for their bonus."""
    if not encoding.forced:
        return arrays
    old = choose_scaling(encoding.problem, encoding.route, encoding.forced, BONUS_EDGES)

    def rescaled(lengths: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.rint(lengths * (encoding.scale / old.scale)), np.int64)

    for tour in (*arrays["tours"], arrays["best_tours"]):
        tour[:] = encoding.repaired(tour.astype(np.int64))
    if old.scale != encoding.scale:
        arrays["history"][:, :2] = rescaled(arrays["history"][:, :2])
        if "lineage" in arrays:
            arrays["lineage"][:, 2] = rescaled(arrays["lineage"][:, 2])
        if "phase_shortest" in arrays and arrays["phase_shortest"] != NEVER:
            arrays["phase_shortest"] = rescaled(arrays["phase_shortest"])
    return arrays
