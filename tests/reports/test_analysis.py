"""The analysis of synthetic sweeps: its false positives, its power and its consistency."""

import re

import numpy as np
import pytest
from scipy import stats

from gpuga.reports.charts.pooled_charts import cliques
from gpuga.reports.conclusion import conclude
from gpuga.reports.result_tables import (
    instance_tests_table,
    pooled_tests_table,
    ranking_table,
    summary_table,
)
from tests.reports.synthetic import analysis_of, samples_on, target_samples_on

SHAPES = {
    "normal": lambda rng, runs: rng.normal(0, 1, runs),
    "skewed": lambda rng, runs: rng.lognormal(0, 1.5, runs),
    "tied": lambda rng, runs: rng.poisson(0.4, runs),
}


def synthetic(rng, shape, instances, runs, shifts):
    """`shifts` has each setting's, for all instances or for each."""
    samples = []
    for instance, row in enumerate(np.broadcast_to(shifts, (instances, np.shape(shifts)[-1]))):
        if shape == "target":
            needs = {f"s{k}": rng.exponential(700 * 2.0**each, runs) for k, each in enumerate(row)}
            samples += target_samples_on(f"i{instance}", **needs)
        else:
            lengths = {f"s{k}": 99 + each + SHAPES[shape](rng, runs) for k, each in enumerate(row)}
            samples += samples_on(f"i{instance}", **lengths)
    return analysis_of(samples)


def wins_in(analysis):
    dominances = [each.dominance for each in (*analysis.pooled_comparisons, *analysis.comparisons)]
    return set().union(*(dominance.wins for dominance in dominances))


def is_within_five_percent(alarms):
    return stats.binomtest(sum(alarms), len(alarms), 0.05, "greater").pvalue > 0.001


@pytest.mark.parametrize(
    ("shape", "instances", "runs", "settings"),
    [("normal", 10, 10, 2), ("skewed", 1, 30, 4), ("tied", 4, 8, 3), ("target", 3, 10, 2)],
)
@pytest.mark.slow
def test_identical_settings_seldom_get_a_winner_anywhere(shape, instances, runs, settings):
    rng = np.random.default_rng(0)
    analyses = (synthetic(rng, shape, instances, runs, [0] * settings) for _ in range(300))
    assert is_within_five_percent([bool(wins_in(analysis)) for analysis in analyses])


def test_a_bad_third_setting_does_not_part_two_identical_ones():
    rng = np.random.default_rng(0)
    analyses = (synthetic(rng, "normal", 6, 10, [0, 0, 9]) for _ in range(150))
    parted = [bool(wins_in(analysis) & {("s0", "s1"), ("s1", "s0")}) for analysis in analyses]
    assert is_within_five_percent(parted)


@pytest.mark.parametrize(
    ("shape", "instances", "runs", "shift"),
    [("normal", 1, 20, 1.5), ("normal", 10, 10, 0.7), ("target", 4, 15, 1.5)],
)
def test_a_planted_winner_is_found(shape, instances, runs, shift):
    rng = np.random.default_rng(0)
    analyses = (synthetic(rng, shape, instances, runs, [0, -shift, 0]) for _ in range(50))
    assert sum(analysis.best == ["s1"] for analysis in analyses) >= 40


def losers_in(tests):
    return {row[1] for row in tests.rows if float(row[-2]) < 0.05 and row[-1] == "significant"}


def check_marks(table, losers):
    labels = [row[0] for row in table.rows]
    best = {label for label in labels if label not in losers} if losers else set()
    assert {labels[row] for row in table.strong} == best
    assert {row[0] for row in table.rows if row[-1] in ("leader", "not separated")} == best
    return best, {row[0] for row in table.rows if row[-1] == "leader"}


def quoted(text):
    return set(re.findall("“(.*?)”", text))


def test_no_sentence_or_mark_contradicts_the_tables_of_tests():
    rng, headlines = np.random.default_rng(0), set()
    for _ in range(200):
        shape = rng.choice([*SHAPES, "target"])
        instances, settings, runs = rng.integers([1, 2, 3], [5, 5, 16])
        shifts = rng.normal(0, rng.choice([0, 1, 2]), (rng.choice([1, instances]), settings))
        analysis = synthetic(rng, shape, instances, runs, shifts)
        lines, (pooled,) = conclude(analysis), analysis.pooled_comparisons
        for comparison in analysis.comparisons:
            best, leaders = check_marks(
                summary_table(comparison), losers_in(instance_tests_table(comparison))
            )
            (line,) = (line for line in lines if line.startswith(f"{comparison.name}:"))
            assert quoted(line.partition(", with")[0]) == leaders
            assert quoted(re.split("is beaten|are beaten", line)[0]) >= best
            assert ("no significant" in line or "every run" in line) == (not best)
        if instances > 1:
            best, leaders = check_marks(
                ranking_table(pooled), losers_in(pooled_tests_table(pooled))
            )
            for first, last in cliques(pooled.dominance):
                joined = set(pooled.labels[first : last + 1])
                assert not any(joined >= set(win) for win in pooled.dominance.wins)
        assert quoted(lines[0].partition(" than ")[0]) == best == set(analysis.best)
        assert quoted(re.split(" than | leads | tie for ", lines[0])[0]) == leaders
        assert analysis.leader == (min(leaders) if len(leaders) == 1 else None)
        assert lines[0].startswith("There is no") == (not wins_in(analysis))
        headlines.add(re.sub(r"“.*”|i?\d", "", lines[0]))
    assert len(headlines) > 8
