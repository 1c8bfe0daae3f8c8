"""Results that users pickled with a release still load. Never regenerate these files."""

import pickle
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("pickles")


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_usable(result):
    assert result.problem.length(result.tour) == result.length == result.history["best"][-1]
    assert result.as_json()["tour"] == result.tour
    assert f"{result.length:,.12g}" in result._repr_html_()
    assert result.stop_reason in repr(result)


def test_a_result_of_0_2_0_loads():
    result = load("result-0.2.0")
    assert_usable(result)
    assert result.as_json()["labels"] == ["abcdefgh"[city] for city in result.tour]


@pytest.mark.parametrize("pickled_again", [False, True])
def test_results_of_0_2_0_load(pickled_again):
    results = load("results-0.2.0")
    results = pickle.loads(pickle.dumps(results)) if pickled_again else results
    assert "3, of 6 cities" in repr(results)
    assert [each.tour for each in results] == results.tours.tolist()
    for result in results:
        assert_usable(result)
