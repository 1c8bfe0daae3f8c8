"""The defaults of gpuga 0.2.0, which its checkpoints and sweep stores keep.

A run must not change its method when it is resumed, and the runs of one sweep must be comparable.
`Checkpoint.resume` and a sweep's `Planner` therefore use these in place of today's defaults.
"""

from typing import Any

from gpuga.problem.model import Problem
from gpuga.settings.job import settings_for
from gpuga.settings.options import Options
from gpuga.settings.settings import Settings

# The options added since 0.2.0 that are on by default, each with the value that turns it off. That
# value must be False, which the key of a stored run omits.
FORMER_DEFAULTS: dict[str, Any] = {
    "duals": False,
    "exact": False,
    "merge": False,
    "restarts": False,
}


def former_settings_for(problem: Problem, options: Options) -> Settings:
    """Resolve the settings as gpuga 0.2.0 did, whose default was one population."""
    return settings_for(problem, FORMER_DEFAULTS | options.given())
