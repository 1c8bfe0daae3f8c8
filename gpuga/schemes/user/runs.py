"""What the host keeps for a user's functions: each run's `state` and each problem's distances.

`new_state` creates one `UserRuns` for each engine, and `call` reads it.
"""

from typing import Any

from gpuga.functions.hidden_state import StateGuard
from gpuga.problem.metrics import Floats
from gpuga.schemes.device_problems import DeviceProblems
from gpuga.settings.settings import Settings
from gpuga.state.struct import I64
from gpuga.weights.user_problem import UserProblem


class UserRuns:
    def __init__(self, settings: Settings, device_problems: DeviceProblems) -> None:
        self._device_problems = device_problems
        self.states: dict[int, dict[Any, Any]] = {}  # by run
        self._distances: dict[int, Floats] = {}  # by the problem's row in its batch
        self.guards = {
            choice.name: StateGuard(f"the {choice.role} {choice.name}", function, choice.parameters)
            for choice in settings.user_operators.values()
            if choice.is_shared and not choice.is_compiled and (function := choice.function)
        }

    def problem(self, run: int) -> UserProblem:
        problems = self._device_problems.problem_batch.user_problems
        assert problems is not None
        problem: UserProblem = problems[self._device_problems.problems[run]]
        return problem

    def distances(self, run: int) -> Floats:
        row = int(self._device_problems.problems[run])
        if row not in self._distances:
            self._distances[row] = self.problem(run).distances()
        return self._distances[row]

    def admit(self, runs: I64) -> None:
        """Forget the earlier runs in these rows, and the distances that no run needs any more."""
        for run in self.states.keys() & runs.tolist() if self.states else ():
            del self.states[run]
        for row in self._distances.keys() - self._device_problems.problems.tolist():
            del self._distances[row]

    def check_hidden_state(self) -> None:
        for guard in self.guards.values():
            guard.check()
