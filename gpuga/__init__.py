"""A genetic algorithm for the travelling salesman problem whose population lives on the GPU.

The names in `__all__` are the whole public API. Start with `solve`, `solve_many` or `sweep`. Each
name is imported on first use, so that `import gpuga` and `gpuga --help` are fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpuga.errors import DeviceError, GpugaError, InputError, Interrupted
from gpuga.version import VERSION

if TYPE_CHECKING:
    from gpuga.api.networkx_adapter import networkx_method
    from gpuga.api.solve import solve
    from gpuga.api.solve_many import solve_many
    from gpuga.api.toolkit import entropies, lengths, select
    from gpuga.experiments import report, reproduce, sweep
    from gpuga.formats.reader import read
    from gpuga.functions.decorator import compiled
    from gpuga.many.results import Results
    from gpuga.problem.model import Problem
    from gpuga.reports.content import Report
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
    "Report",
    "Result",
    "Results",
    "SweepResult",
    "compiled",
    "entropies",
    "lengths",
    "networkx_method",
    "read",
    "report",
    "reproduce",
    "select",
    "solve",
    "solve_many",
    "sweep",
]

_MODULES = {
    "Problem": "problem.model",
    "Progress": "search.result",
    "Report": "reports.content",
    "Result": "search.result",
    "Results": "many.results",
    "SweepResult": "sweeps.results",
    "compiled": "functions.decorator",
    "entropies": "api.toolkit",
    "lengths": "api.toolkit",
    "networkx_method": "api.networkx_adapter",
    "read": "formats.reader",
    "report": "experiments",
    "reproduce": "experiments",
    "select": "api.toolkit",
    "solve": "api.solve",
    "solve_many": "api.solve_many",
    "sweep": "experiments",
}


# Hidden from type checkers, which would otherwise accept any misspelt name as `Any`.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'gpuga' has no attribute {name!r}")
        return getattr(import_module(f"gpuga.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
