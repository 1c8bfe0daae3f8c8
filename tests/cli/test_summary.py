"""How a long tour is printed."""

import sys

import numpy as np

import gpuga
from gpuga.cli.summary import result_as_text


def test_a_long_tour_is_shortened_only_on_a_terminal(monkeypatch):
    problem = gpuga.Problem.from_coordinates(np.random.default_rng(0).random((200, 2)))
    result = gpuga.solve(problem, generations=0, device="cpu", seed=1)
    labels = [problem.labels[city] for city in result.tour]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: False)
    assert result_as_text(problem, result).splitlines()[0].split()[1:] == labels
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    ends = " ".join([*labels[:8], "...", *labels[-8:]])
    assert f"{ends} (--output FILE saves all 200)\n" in result_as_text(problem, result)
