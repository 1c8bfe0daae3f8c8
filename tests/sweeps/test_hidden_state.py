"""A function whose changes the runs would share is refused, by sweeps and by `solve_many`."""

import importlib
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import gpuga
from gpuga.functions.hidden_state import StateGuard
from tests.support import plane
from tests.sweeps.helpers import SETTINGS, csv_rows, run

MODULE = """
import functools, itertools, logging
import numpy as np
import gpuga

T, BOX, ARRAY, RNG = 1.0, {"t": 1.0}, np.ones(1), np.random.default_rng(0)
SCHEDULE = (0.9**step for step in itertools.count())
PROBLEM, LOG = gpuga.Problem.from_coordinates(np.eye(4)[:, :2]), logging.getLogger("mine")

def weights(lengths, temperature):
    return np.exp((1 - lengths / lengths.min()) / temperature)

def by_global(lengths):
    global T
    T *= 0.9
    return weights(lengths, T)

def by_reset(lengths, generation):
    global T
    T = 0.5 if generation == 1 else 1.0
    return weights(lengths, T)

def late(lengths, generation):
    BOX["t"] *= 0.9 if generation == 29 else 1
    return weights(lengths, BOX["t"])

def by_array(lengths):
    ARRAY[0] *= 0.9
    return weights(lengths, ARRAY[0])

def by_default(lengths, calls=[]):
    calls.append(1)
    return weights(lengths, 1 / len(calls))

def by_attribute(lengths):
    by_attribute.t = getattr(by_attribute, "t", 1) * 0.9
    return weights(lengths, by_attribute.t)

def by_generator(lengths):
    return weights(lengths, next(SCHEDULE))

def by_own_rng(lengths):
    return RNG.random(len(lengths))

def make():
    t = 1.0
    def by_closure(lengths):
        nonlocal t
        t *= 0.9
        return weights(lengths, t)
    return by_closure

class Cooling:
    t = 1.0
    def __call__(self, lengths):
        self.t *= 0.9
        return weights(lengths, self.t)

def by_class(lengths):
    Cooling.t *= 0.9
    return weights(lengths, Cooling.t)

by_closure, by_object, by_method = make(), Cooling(), Cooling().__call__

@functools.cache
def constant():
    return 0.1

def honest(lengths, state):
    LOG.debug("%s %s", PROBLEM.digest, gpuga.lengths(PROBLEM, np.arange(4)[None]))
    state["t"] = state.get("t", Cooling.t) * 0.9
    return weights(lengths, state["t"] * constant())
"""
HIDDEN = [name for name in MODULE.replace("(", " ").replace(",", " ").split() if name[:3] == "by_"]


@pytest.fixture(autouse=True)
def module(monkeypatch):
    Path("stateful.py").write_text(MODULE)
    monkeypatch.syspath_prepend(Path.cwd())
    yield importlib.import_module("stateful")
    sys.modules.pop("stateful", None)


def spec_with(name, **more):
    settings = SETTINGS | {"selection": f"stateful.{name}"} | more
    return {"instances": ["south.tsp"], "runs": 4, "settings": settings}


@pytest.mark.parametrize("name", [*sorted({each for each in HIDDEN if "." not in each}), "late"])
def test_hidden_state_is_refused_and_no_run_is_stored(name):
    with pytest.raises(gpuga.InputError, match=rf"selection stateful\.{name} changes .* `state`"):
        run(spec_with(name))
    assert len(Path("out/results.csv").read_text().splitlines()) == 1


def test_it_is_refused_without_batches_and_by_solve_many_but_not_by_solve(module):
    with pytest.raises(gpuga.InputError, match="`state`"):
        run(spec_with("by_global", batch=False))
    with pytest.raises(gpuga.InputError, match="`state`"):
        gpuga.solve_many([plane(9), plane(9, 1)], selection=module.by_object, **SETTINGS)
    assert gpuga.solve(plane(9), selection=module.by_global, **SETTINGS).generations == 30


def test_a_sweep_with_state_gives_the_rows_of_solve(module):
    run(spec_with("honest"))
    lengths = [int(row["length"]) for row in csv_rows()]
    alone = [
        gpuga.solve("south.tsp", selection=module.honest, seed=k, **SETTINGS) for k in range(1, 5)
    ]
    assert lengths == [result.length for result in alone]


def test_rows_that_an_earlier_version_stored_for_such_a_function_are_not_accepted(monkeypatch):
    with monkeypatch.context() as patch:  # as in gpuga 0.2.0
        patch.setattr(StateGuard, "check", lambda _: None)
        run(spec_with("late"))
    (file,) = Path("out").glob("*.sqlite")
    with closing(sqlite3.connect(file)) as store, store:
        store.execute("UPDATE runs SET version = '0.2.0'")
    del sys.modules["stateful"]
    with pytest.raises(gpuga.InputError, match=r"`state`.* gpuga 0\.2\.0 stored"):
        run(spec_with("late", batch=False))
