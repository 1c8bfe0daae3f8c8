import inspect

import pytest

import gpuga
from gpuga.errors import InputError
from gpuga.settings.operators import OPERATORS
from gpuga.settings.options import OPTION_INFO
from gpuga.settings.settings import resolve
from tests.support import names, one_way, plane

COLUMNS = (
    "selection",
    "crossover",
    "crossover_rate",
    "mutation",
    "mutation_rate",
    "survival",
    "population",
    "generations",
)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"crossover": "pmx"},
            ("tournament:k=2", "pmx", 0.9, "inversion", 0.1, "generational:elite=1", 1024, 1000),
        ),
        (
            {"preset": "enhanced-sus"},
            (
                "enhanced:p=0.03,probe=true",
                "one-point",
                0.9,
                "swap",
                0.1,
                "generational:elite=0",
                1024,
                1000,
            ),
        ),
        (
            {"preset": "entropy"},
            ("variance:pick=best", "greedy", 0.6, "inversion", 0.2, "steady-state", 100, 5000),
        ),
        (
            {"preset": "collaborative"},
            ("collaborative", "ox", 0.8, "inversion", 0.2, "plus", 20, 500),
        ),
        ({}, ("ring", "eax:children=20", 1.0, "none", 0.0, "edge-entropy", 50, None)),
        (
            {"restarts": False},
            ("ring", "eax:children=30", 1.0, "none", 0.0, "edge-entropy", 400, None),
        ),
    ],
)
def test_presets_and_defaults(options, expected):
    settings = resolve(options, cities=100).as_dict()
    assert tuple(settings[column] for column in COLUMNS) == expected
    assert (settings["local_search"] == "none") == (settings["selection"] != "ring")
    assert resolve(settings, cities=7).as_dict() == settings


@pytest.mark.parametrize("stop", ["time_limit", "target", "stall"])
def test_any_other_stop_lifts_the_default_number_of_generations(stop):
    assert resolve({"preset": "entropy", stop: 5}, 100).generations is None
    assert resolve({"preset": "entropy", stop: 5, "generations": 9}, 100).generations == 9


def test_the_population_follows_the_size_and_the_time():
    def population(cities, seconds):
        return resolve({"time_limit": seconds, "restarts": False}, cities).population

    assert population(5000, 1) < population(5000, 10) < population(1000, 10)
    assert population(65_535, 0.001) >= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selection": "tournamnt"}, "Did you mean tournament"),
        ({"selection": "tournament:size=3"}, "no parameter 'size'.*It takes k"),
        (
            {"selection": "tournament:k=0"},
            "k of selection tournament must be a whole number from 1",
        ),
        ({"selection": "tournament:k"}, "key=value"),
        ({"selection": "enhanced:p=nan"}, "p of selection enhanced"),
        ({"selection": "partition:k=0.5"}, "below 0.5"),
        ({"selection": "variance:pick=worst"}, "best, roulette"),
        ({"crossover": 3}, "one of one-point"),
        ({"preset": "fast"}, "preset must be one of eax"),
        ({"population": 1}, "population must be"),
        ({"population": 2.5}, "whole number"),
        ({"population": True}, "whole number"),
        ({"population": 70_000}, "with eax"),
        ({"crossover": "ox", "mutation_rate": 1.5}, "from 0 to 1"),
        (
            {"crossover": "ox", "survival": "generational:elite=9", "population": 9},
            "elite must be below",
        ),
        ({"mutation_rate": 0.1}, "does not apply to the crossover eax"),
        ({"crossover_rate": 0.5}, "does not apply to the crossover eax"),
        ({"time_limit": 0}, "above 0"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"device": "gpu"}, "auto, cpu, cuda or cuda:K"),
        ({"initial": [0, 1]}, "tour"),
    ],
)
def test_a_bad_setting_is_named_with_what_is_allowed(options, message):
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(plane(6), **options)


@pytest.mark.parametrize(("crossover", "scheme"), [("ox", "classic"), ("eax", "eax")])
@pytest.mark.parametrize("role", ["selection", "mutation", "survival"])
def test_an_operator_of_the_other_scheme_is_refused_by_name(crossover, scheme, role):
    for name in OPERATORS[role]:
        if name in names(role, scheme):
            assert getattr(resolve({"crossover": crossover, role: name}, 9), role).name == name
        else:
            with pytest.raises(
                gpuga.InputError, match=f"{name} does not work with the crossover {crossover}"
            ):
                resolve({"crossover": crossover, role: name}, 9)


def test_reversing_segments_is_refused_on_a_one_way_problem():
    with pytest.raises(gpuga.InputError, match=r"2-opt.*asymmetric"):
        gpuga.solve(one_way(6), local_search="2-opt")


def test_solve_takes_every_option_and_passes_it_on(monkeypatch):
    parameters = inspect.signature(gpuga.solve).parameters
    assert parameters.keys() - {"problem", "callback"} == OPTION_INFO.keys()
    passed = {}

    def record(**values):
        passed.update(values)
        raise InputError("seen")

    monkeypatch.setattr("gpuga.api.solve.Options", record)
    with pytest.raises(InputError, match="seen"):
        gpuga.solve("berlin52", **{name: name for name in OPTION_INFO})
    assert passed == {name: name for name in OPTION_INFO}
