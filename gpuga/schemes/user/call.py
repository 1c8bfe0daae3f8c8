"""Calling a user's array function on the host, with the arguments that it names.

The other `user_*` modules call these. The function runs on the host whatever the device, so its
results are the same on every device.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import GpugaError, InputError
from gpuga.schemes.allocation import State
from gpuga.settings.choice import Choice
from gpuga.state.objective import from_keys
from gpuga.state.population import ANCESTOR, RUNNING
from gpuga.state.struct import F64, I64
from gpuga.weights.scaling import to_user

# Each role has an independent random stream.
STREAMS = {
    "selection": 0,
    "crossover": 1,
    "mutation": 2,
    "survival": 3,
    "objective": 4,
    "measure": 5,
}
# gpuga 0.2.0 reported an exception in one of these roles with exit code 1, which scripts may test.
RELEASED_ROLES = ("selection", "crossover", "mutation")


def generator_for(role: str, seed: int, generation: int, call: int = 0) -> np.random.Generator:
    """Return the random generator for one role in one generation of a run."""
    counter = [0, call, generation, STREAMS[role]]
    return np.random.Generator(np.random.Philox(key=seed, counter=counter))


def call_function(choice: Choice, tours: list[I64], arguments: Mapping[str, Any]) -> NDArray[Any]:
    """Return the function's result as a NumPy array. Any exception becomes a GpugaError."""
    assert choice.function is not None
    try:
        return np.asarray(to_host(choice.function(*tours, **arguments, **choice.parameters)))
    except Exception as error:
        raise (GpugaError if choice.role in RELEASED_ROLES else InputError)(
            f"the {choice.role} {choice.name} raised {type(error).__name__}: {error}"
        ) from error


class HostView:
    """The pool as the host sees it during one step. Each array is downloaded on first use.

    The population that a function sees is the first `size` slots, by default the members.
    """

    def __init__(self, state: State, size: int | None = None) -> None:
        self._state, self._pool = state, state.pool
        self._size = state.pool.size if size is None else size
        self._downloads: dict[int, NDArray[Any]] = {}

    def download(self, array: Any) -> NDArray[Any]:
        if id(array) not in self._downloads:
            self._downloads[id(array)] = self._state.allocator.device.download(array)
        return self._downloads[id(array)]

    def store(self, array: Any) -> None:
        """Copy the changes made to a downloaded array back to the device."""
        self._state.allocator.device.store(array, self.download(array))

    def running(self) -> list[int]:
        runs: list[int] = np.flatnonzero(self.download(self._state.runs.status) == RUNNING).tolist()
        return runs

    def seed(self, run: int) -> int:
        return int(self.download(self._state.runs.seeds)[run])

    def generation(self, run: int) -> int:
        return int(self.download(self._state.runs.generations)[run])

    def cities(self, run: int) -> int:
        problems = self._state.device_problems
        return int(problems.problem_batch.cities[problems.problems[run]])

    def tours(self, run: int, slots: Any = None) -> I64:
        rows = self._rows(run) if slots is None else self.download(self._pool.rows)[run, slots]
        return self.download(self._pool.tours)[run, rows, : self.cities(run)].astype(np.int64)

    def call(self, choice: Choice, run: int, *tours: I64, **fixed: Any) -> NDArray[Any]:
        """Call a function for one run. `fixed` holds arguments that the caller supplies itself."""
        user_runs = self._state.user_runs
        offered: dict[str, Callable[[], Any]] = {
            "lengths": partial(self._lengths, run),
            "tours": partial(self.tours, run),
            "distances": partial(user_runs.distances, run),
            "entropies": lambda: (
                self._by_slot(self._pool.entropies, run) / self._units(run)[0] ** 2
            ),
            "lineage": lambda: self._by_slot(self._pool.lineage, run)[:, ANCESTOR],
            "generation": partial(self.generation, run),
            "rng": lambda: generator_for(choice.role, self.seed(run), self.generation(run)),
            "state": lambda: user_runs.states.setdefault(run, {}),
        }
        arguments = {
            name: fixed[name] if name in fixed else offered[name]() for name in choice.requested
        }
        answer = call_function(choice, list(tours), arguments)
        if guard := user_runs.guards.get(choice.name):
            guard.after_call()
        return answer

    def _rows(self, run: int) -> NDArray[Any]:
        return self.download(self._pool.rows)[run, : self._size]

    def _by_slot(self, array: Any, run: int) -> NDArray[Any]:
        return np.asarray(self.download(array)[run, self._rows(run)])

    def _units(self, run: int) -> F64:
        problems = self._state.device_problems
        units: F64 = problems.problem_batch.units[problems.problems[run]]
        return units

    def _lengths(self, run: int) -> F64:
        lengths = self.download(self._pool.lengths)[run, : self._size]
        return (
            from_keys(lengths) if self._pool.has_objective else to_user(lengths, self._units(run))
        )


def describe_answer(answer: NDArray[Any]) -> str:
    """Describe a result of the wrong type or shape, to follow the word "returned"."""
    is_none = answer.shape == () and answer.item() is None
    return "nothing" if is_none else f"{answer.dtype} values of shape {answer.shape}"
