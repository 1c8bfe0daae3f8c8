"""The effects of a grid's axes, on medians that are known."""

from pathlib import Path

import pytest

import gpuga
from gpuga.reports.effects import find_effects
from tests.reports.synthetic import analysis_of, configuration_of, sample_of, write_store


def effects_of(*points):
    samples = [sample_of(configuration_of("x", axes), [length]) for axes, length in points]
    return find_effects(
        analysis_of(samples).pooled_comparisons[0], [sample.configuration for sample in samples]
    )


def test_an_axis_is_averaged_only_over_what_all_its_values_met():
    effects = effects_of(
        ({"selection": "a", "population": 8}, 120),
        ({"selection": "a", "population": 16}, 100),
        ({"selection": "b", "population": 8}, 150),
        ({"selection": "b", "population": 16}, 110),
        ({"selection": "c", "population": 8}, 900),
    )
    (selection, population), both = effects.main, effects.joint
    assert effects.omissions == []
    assert selection.excesses == pytest.approx({("a",): 20, ("b",): 50, ("c",): 800})
    assert population.excesses == pytest.approx({(8,): 35, (16,): 5})
    assert (both.excesses["b", 16], ("c", 16) in both.excesses) == (pytest.approx(10), False)


def test_a_parameter_that_some_operators_lack_is_no_axis_of_its_own():
    operators = [{"selection": "sus"}, *({"selection": "e", "selection.p": p} for p in (1, 2))]
    points = [(each | {"population": size}, size) for each in operators for size in (8, 16)]
    selection, _ = effects_of(*points).main
    assert selection.levels(0) == ["sus", "e, p=1", "e, p=2"]


TOGETHER = [{"selection": "a", "population": 8}, {"selection": "b", "population": 16}]


def test_axes_that_vary_together_are_named_as_left_out():
    points = [(each | {"mutation": name}, 100) for each in TOGETHER for name in ("swap", "insert")]
    effects = effects_of(*points)
    assert [effect.axes for effect in effects.main] == [("mutation",)]
    (omission,) = effects.omissions
    assert "leaves out selection and population. Where axes vary together" in omission


def test_an_axis_with_too_many_values_is_named_as_left_out():
    (omission,) = effects_of(*(({"population": size}, size) for size in range(2, 99))).omissions
    assert "leaves out population. An axis with over 24 values" in omission


@pytest.mark.parametrize("rates", [[0.1], [0.1, 0.2]], ids=["no effect is left", "one is left"])
def test_the_page_says_which_axes_are_left_out(rates, monkeypatch):
    monkeypatch.setattr("gpuga.reports.charts.canvas.Chart.svg", lambda _: b"")
    axes = [each | {"mutation_rate": rate} for each in TOGETHER for rate in rates]
    write_store([sample_of(configuration_of("x", each), [100]) for each in axes])
    gpuga.report("out")
    assert "leaves out selection and population" in Path("out/report.html").read_text("utf-8")
