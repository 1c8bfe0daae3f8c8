"""`prove = true`: a sweep finds each optimum once, and measures gaps and targets from it."""

import signal
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga.papers.evaluators import evaluate
from gpuga.reports.build import build_report
from gpuga.sweeps import optima
from gpuga.sweeps.store import open_store
from tests.sweeps.helpers import SETTINGS, SPEC, answers, csv_rows, run

pytestmark = pytest.mark.slow

POINTS = np.random.default_rng(3).random((8, 2))
TINY = SPEC | {"instances": ["tiny.npy"], "prove": True}


@pytest.fixture(autouse=True)
def proofs(monkeypatch):
    """The problems that have been given to the prover."""

    def counted(problem, *arguments):
        seen.append(problem.name)
        return certify(problem, *arguments)

    np.save("tiny.npy", POINTS)
    seen, certify = [], optima.certify
    monkeypatch.setattr(optima, "certify", counted)
    return seen


def brute_force(closed):
    orders = POINTS[np.array(list(permutations(range(len(POINTS)))))]
    edges = np.linalg.norm(orders - np.roll(orders, 1, axis=1), axis=2)
    return (edges if closed else edges[:, 1:]).sum(axis=1).min()


def report():
    with open_store(Path("out")) as store:
        return build_report(store, Path("out"), evaluate)


def test_each_route_is_proved_once_and_gaps_are_from_the_brute_force_optimum(proofs):
    spec = TINY | {"grid": [{"start": [1, 2]}, {"open": True}]}
    for row in run(spec).rows():
        optimum = brute_force(closed=not row["open"])
        assert (row["optimum"], row["lower_bound"]) == (pytest.approx(optimum), None)
        assert row["gap"] == pytest.approx(100 * (row["length"] / optimum - 1), abs=1e-6)
    assert run(spec | {"runs": 4, "proof_time_limit": 1000}).ran == 3
    assert len(proofs) == 2
    assert report().caveats == []


def test_proving_changes_no_run_and_may_be_added_to_a_finished_sweep():
    plain = [(row["tour"], row["gap"]) for row in run(SPEC).rows()]
    proving = SPEC | {"settings": SETTINGS | {"prove": True}}
    assert run(proving).ran == 0
    assert all(float(row["gap"]) >= 0 for row in csv_rows())
    assert [(row["tour"], None) for row in run(proving, "new").rows()] == plain


def test_a_target_gap_of_zero_stops_at_a_proved_optimum_of_floats():
    settings = SETTINGS | {"target_gap": 0, "population": 64, "generations": 5000}
    for row in run(TINY | {"settings": settings, "grid": {}}).rows():
        assert (row["stop_reason"], row["length"]) == ("target", pytest.approx(brute_force(True)))


def test_an_optimum_that_is_given_is_not_proved(proofs):
    run(SPEC | {"instances": [{"path": "north.tsp", "optimum": 4000}], "prove": True})
    assert (proofs, csv_rows()[0]["optimum"]) == ([], "4000")


def test_an_unfinished_proof_gives_its_bound_says_so_and_is_retried_only_with_more_time(proofs):
    spec = SPEC | {"instances": ["north.tsp"], "settings": SETTINGS | {"target_gap": 1}}
    hurried = spec | {"prove": True, "proof_time_limit": 1e-9}
    first = next(run(hurried).rows())
    assert (first["optimum"], first["target"]) == (None, pytest.approx(1.01 * first["lower_bound"]))
    assert "not proved in time for north" in report().caveats[0]
    assert (run(hurried).ran, len(proofs)) == (0, 1)
    last = next(run(spec | {"prove": True}).rows())
    assert first["lower_bound"] < last["optimum"] == gpuga.solve("north.tsp", prove=True).length
    assert report().caveats == []


def test_ctrl_c_keeps_the_finished_proofs_and_starts_no_run(proofs, monkeypatch):
    def interrupt_the_second(*arguments):
        if len(proofs) == 1:
            signal.raise_signal(signal.SIGINT)
        return certify(*arguments)

    certify = optima.certify
    monkeypatch.setattr(optima, "certify", interrupt_the_second)
    with pytest.raises(KeyboardInterrupt):
        run(SPEC | {"prove": True})
    assert run(SPEC | {"prove": True}).ran == 12
    assert proofs == ["north", "south", "south"]


def test_a_worker_proves_the_same_optima(proofs):
    run(SPEC | {"prove": True}, workers=1, threads=1)
    assert proofs == []
    run(SPEC | {"prove": True}, "here")
    assert answers() == answers("here")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid": {"prove": [True]}}, "at the top of the spec"),
        ({"prove": "surely"}, "prove must be"),
        ({"proof_time_limit": 0}, "proof_time_limit must be"),
        ({"prove": None, "proof_time_limit": 5}, "needs prove = true"),
        ({"grid": {"target_gap": 1, "population": 0}}, "population"),
    ],
)
def test_a_bad_spec_is_refused_before_any_proof(change, message):
    with pytest.raises(gpuga.InputError, match=message):
        run(TINY | change)
    assert not Path("out").exists()
