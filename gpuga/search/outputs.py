"""The files that a solve writes. Their paths are checked before the search, not after it."""

import os

from gpuga.problem.model import Problem
from gpuga.problem.writing import check_output, write_tour
from gpuga.search.result import Result

FilePath = str | os.PathLike[str]


class Outputs:
    def __init__(self, problem: Problem, output: FilePath | None, plot: FilePath | None) -> None:
        self._problem, self._output = problem, output
        if output is not None:
            check_output(output, problem)

    def write(self, result: Result) -> None:
        if self._output is not None:
            write_tour(self._output, self._problem, result.tour, result.settings["open"])
