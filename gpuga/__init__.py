"""A genetic algorithm for the travelling salesman problem whose population lives on the GPU.

These names are the whole public API. They load on first use, so that `gpuga --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpuga.errors import DeviceError, GpugaError, InputError, Interrupted
from gpuga.version import VERSION

if TYPE_CHECKING:
    from gpuga.api.solve import solve
    from gpuga.api.solve_many import solve_many
    from gpuga.api.toolkit import entropies, lengths, select
    from gpuga.experiments import report, reproduce, sweep
    from gpuga.formats.reader import read
    from gpuga.many.results import Results
    from gpuga.problem.model import Problem
    from gpuga.search.result import Progress, Result
    from gpuga.sweeps.results import SweepResult

__version__ = VERSION
__all__ = [
    "DeviceError",
    "GpugaError",
    "InputError",
    "Interrupted",
    "Problem",
    "Progress",
    "Result",
    "Results",
    "SweepResult",
    "entropies",
    "lengths",
    "read",
    "report",
    "reproduce",
    "select",
    "solve",
    "solve_many",
    "sweep",
]

_HOMES = {
    "Problem": "problem.model",
    "Progress": "search.result",
    "Result": "search.result",
    "Results": "many.results",
    "SweepResult": "sweeps.results",
    "entropies": "api.toolkit",
    "lengths": "api.toolkit",
    "read": "formats.reader",
    "report": "experiments",
    "reproduce": "experiments",
    "select": "api.toolkit",
    "solve": "api.solve",
    "solve_many": "api.solve_many",
    "sweep": "experiments",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpuga' has no attribute {name!r}")
    return getattr(import_module(f"gpuga.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
