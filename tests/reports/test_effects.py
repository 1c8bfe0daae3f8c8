"""The effects of a grid's axes, on medians that are known."""

import pytest

from gpuga.reports.effects import find_effects
from tests.reports.synthetic import analysis_of, configuration_of, sample_of


def effects_of(*points):
    samples = [sample_of(configuration_of("x", axes), [length]) for axes, length in points]
    return find_effects(
        analysis_of(samples).pooled_comparisons[0], [sample.configuration for sample in samples]
    )


def test_an_axis_is_averaged_only_over_what_all_its_values_met():
    (selection, population), both = effects_of(
        ({"selection": "a", "population": 8}, 120),
        ({"selection": "a", "population": 16}, 100),
        ({"selection": "b", "population": 8}, 150),
        ({"selection": "b", "population": 16}, 110),
        ({"selection": "c", "population": 8}, 900),
    )
    assert selection.excesses == pytest.approx({("a",): 20, ("b",): 50, ("c",): 800})
    assert population.excesses == pytest.approx({(8,): 35, (16,): 5})
    assert (both.excesses["b", 16], ("c", 16) in both.excesses) == (pytest.approx(10), False)


def test_a_parameter_that_some_operators_lack_is_no_axis_of_its_own():
    operators = [{"selection": "sus"}, *({"selection": "e", "selection.p": p} for p in (1, 2))]
    points = [(each | {"population": size}, size) for each in operators for size in (8, 16)]
    (selection, _), _ = effects_of(*points)
    assert selection.levels(0) == ["sus", "e, p=1", "e, p=2"]
