"""A genetic algorithm for the travelling salesman problem whose population lives on the GPU.

These names are the whole public API. They load on first use, so that `gpuga --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpuga.errors import DeviceError, GpugaError, InputError, Interrupted
from gpuga.version import VERSION

if TYPE_CHECKING:
    from gpuga.problem.model import Problem
    from gpuga.problem.reading import read
    from gpuga.search.result import Progress, Result
    from gpuga.search.solving import solve
    from gpuga.search.toolkit import entropies, lengths, select
    from gpuga.sweeps.papers.reproducing import reproduce
    from gpuga.sweeps.report.building import report
    from gpuga.sweeps.results import SweepResult
    from gpuga.sweeps.running import sweep

__version__ = VERSION
__all__ = [
    "DeviceError",
    "GpugaError",
    "InputError",
    "Interrupted",
    "Problem",
    "Progress",
    "Result",
    "SweepResult",
    "entropies",
    "lengths",
    "read",
    "report",
    "reproduce",
    "select",
    "solve",
    "sweep",
]

_HOMES = {
    "Problem": "problem.model",
    "Progress": "search.result",
    "Result": "search.result",
    "SweepResult": "sweeps.results",
    "entropies": "search.toolkit",
    "lengths": "search.toolkit",
    "read": "problem.reading",
    "report": "sweeps.report.building",
    "reproduce": "sweeps.papers.reproducing",
    "select": "search.toolkit",
    "solve": "search.solving",
    "sweep": "sweeps.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpuga' has no attribute {name!r}")
    return getattr(import_module(f"gpuga.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
