"""A paper's verdicts follow from the data: other lengths give other verdicts."""

from dataclasses import replace
from pathlib import Path

import pytest

import gpuga
from gpuga.papers import specs
from gpuga.papers.evaluators import evaluate
from gpuga.papers.published import published
from gpuga.papers.specs import paper_spec
from gpuga.settings.presets import PAPERS
from gpuga.sweeps.spec import InstanceEntry
from tests.cli.running import gpuga as command
from tests.reports.synthetic import SPREAD, configuration_of, sample_of
from tests.sweeps.helpers import csv_rows, make_plan

OURS = [
    InstanceEntry("north.tsp", "gr24", 1000),
    InstanceEntry("south.tsp", "eil51", 1000),
]


def verdicts(paper, lengths, seconds=lambda _: 1 + SPREAD):
    """Return the verdicts when `lengths` gives each configuration's runs from its settings."""
    plan, _ = make_plan(replace(paper_spec(paper), sources=OURS, folder=Path.cwd()))
    samples = [
        sample_of(configuration, lengths(configuration.settings), seconds(configuration.settings))
        for configuration in plan.configurations
    ]
    return [claim.verdict for claim in evaluate(paper, samples).claims]


def name_of(settings):
    return settings["selection"].partition(":")[0]


def test_enhanced_sus_holds_on_data_like_the_papers():
    def lengths(settings):
        return SPREAD + (9000 if name_of(settings) == "sus" else settings["population"])

    assert verdicts("enhanced-sus", lengths) == ["holds"] * 5


def test_enhanced_sus_fails_on_the_opposite():
    def lengths(settings):
        uniform = 500 * ("probe=false" in settings["selection"])
        return SPREAD + (
            1000 if name_of(settings) == "sus" else 9000 - settings["population"] + uniform
        )

    def seconds(settings):
        return SPREAD + (1 if name_of(settings) == "sus" else 50)

    assert verdicts("enhanced-sus", lengths, seconds) == ["contradicted"] * 5


def test_one_timing_shared_by_a_batch_is_not_ten():
    def seconds(settings):
        return 1.0 if name_of(settings) == "sus" else 1.001

    assert verdicts("enhanced-sus", lambda _: 1000 + SPREAD, seconds)[2] == "not shown"


def test_entropy_is_judged_under_each_reading():
    def lengths(settings):
        tight, loose = 1000 + SPREAD.repeat(3), 1100 + 50 * SPREAD.repeat(3)
        is_control = name_of(settings) in ("random", "best-random")
        return tight if is_control == (settings["survival"] == "plus") else loose

    assert verdicts("entropy", lengths, lambda _: 1.0) == ["holds"] * 4 + ["contradicted"] * 4


@pytest.mark.parametrize(
    ("offsets", "expected"),
    [
        ({"collaborative": -50}, ["holds", "mixed"]),
        ({"collaborative": -50, "tournament": -99}, ["mixed", "holds"]),
        ({"roulette": 50}, ["holds in part", "holds in part"]),
        ({}, ["not shown", "holds in part"]),
        ({"collaborative": 50}, ["contradicted", "mixed"]),
    ],
)
def test_collaborative_early_and_late(offsets, expected):
    def lengths(settings):
        return 1000 + SPREAD + offsets.get(name_of(settings), 0)

    assert verdicts("collaborative", lengths) == expected * 2


@pytest.mark.parametrize(
    ("moves_at", "expected"),
    [
        ({"population": 0}, ["not shown", "not shown"]),
        ({"population": 4096}, ["holds", "not shown"]),
        ({"evaluations": 1_024_000}, ["not shown", "holds"]),
        ({"population": 4096, "evaluations": 1_024_000}, ["holds in part", "holds in part"]),
    ],
)
def test_the_best_p_depends_on_the_population_or_budget_only_if_it_moves_with_it(
    moves_at, expected
):
    def lengths(settings):
        best = 0.1 if moves_at.items() <= settings.items() else 0.01
        return SPREAD + (1000 if f"p={best}," in settings["selection"] else 2000)

    assert verdicts("enhanced-p", lengths) == expected


def test_runs_with_unequal_budgets_say_nothing_about_the_best_p():
    """A store of gpuga 0.2.0 has 1,000 generations at every population, and no evaluation limit."""
    samples = [
        sample_of(
            configuration_of("x", {"selection.p": p, "population": size}, evaluations=None),
            SPREAD + (1000 if p == best else 2000),
        )
        for size, best in ((256, 0.01), (4096, 0.1))
        for p in (0.01, 0.1)
    ]
    reproduction = evaluate("enhanced-p", samples)
    assert {claim.verdict for claim in reproduction.claims} == {"not tested"}
    assert "no limit on evaluations are left out" in reproduction.remarks[-1]


@pytest.mark.parametrize("paper", PAPERS)
def test_with_no_runs_nothing_is_claimed(paper):
    assert {claim.verdict for claim in evaluate(paper, []).claims} == {"not tested"}


@pytest.mark.usefixtures("tsplib")
@pytest.mark.parametrize("paper", PAPERS)
def test_a_quick_run_is_part_of_the_full_one(paper):
    quick, full = (make_plan(paper_spec(paper, quick))[0] for quick in (True, False))
    assert {configuration.key for configuration in quick.configurations} < {
        configuration.key for configuration in full.configurations
    }
    assert set(quick.seeds) < set(full.seeds)
    assert all(configuration.optimum for configuration in full.configurations)


def test_the_published_tables_agree_with_what_else_is_known_of_them():
    hours = 10 * sum(float(row["seconds"]) for row in published("enhanced-sus")) / 3600
    assert round(hours) == 27
    for row in published("entropy"):  # its best known length is 2,985
        assert 100 * (float(row["mean"]) / 2985 - 1) == pytest.approx(float(row["gap"]), abs=0.01)


def test_a_strong_search_ends_at_the_optimum_stated_for_our_uniform_instance():
    spec = paper_spec("entropy")
    source = spec.sources[-1]
    result = gpuga.solve(
        spec.folder / source.path, crossover="ox", local_search="or-opt", generations=5, seed=1
    )
    assert result.length == source.optimum


@pytest.mark.slow
def test_reproduce_prints_and_saves_the_papers_numbers_beside_ours(monkeypatch):
    """On a stand-in for eil51, so that it needs no download."""
    instances = [{"path": str(Path("north.tsp").absolute()), "name": "eil51"}]
    monkeypatch.setitem(specs.QUICK, "collaborative", specs.QuickSubset(instances, 2, 100))
    printed = command("reproduce", "collaborative", "--quick", "--out", "out").stdout
    mean = sum(int(row["length"]) for row in csv_rows()[:2]) / 2
    for text in (
        printed,
        *(Path("out", name).read_text() for name in ("verdicts.md", "report.html")),
    ):
        assert f"878 / {mean:,.0f}" in text
        assert "after 500, only tournament beats it" in text
