"""The verdict on many made-up sweeps: its false alarms, its power, and that it speaks as one."""

import re

import numpy as np
import pytest
from scipy import stats

from gpuga.reports.charts.league_charts import cliques
from gpuga.reports.conclusion import conclude
from gpuga.reports.scoreboards import matches_table, pairs_table, standings_table, summary_table
from tests.reports.made_up import racing_on, samples_on, verdict_of

SHAPES = {
    "normal": lambda rng, runs: rng.normal(0, 1, runs),
    "skewed": lambda rng, runs: rng.lognormal(0, 1.5, runs),
    "tied": lambda rng, runs: rng.poisson(0.4, runs),
}


def made_up(rng, shape, instances, runs, shifts):
    """`shifts` has each setting's, for all instances or for each."""
    samples = []
    for instance, row in enumerate(np.broadcast_to(shifts, (instances, np.shape(shifts)[-1]))):
        if shape == "target":
            needs = {f"s{k}": rng.exponential(700 * 2.0**each, runs) for k, each in enumerate(row)}
            samples += racing_on(f"i{instance}", **needs)
        else:
            lengths = {f"s{k}": 99 + each + SHAPES[shape](rng, runs) for k, each in enumerate(row)}
            samples += samples_on(f"i{instance}", **lengths)
    return verdict_of(samples)


def wins_in(verdict):
    rulings = [each.ruling for each in (*verdict.leagues, *verdict.contests)]
    return set().union(*(ruling.wins for ruling in rulings))


def is_within_five_percent(alarms):
    return stats.binomtest(sum(alarms), len(alarms), 0.05, "greater").pvalue > 0.001


@pytest.mark.parametrize(
    ("shape", "instances", "runs", "settings"),
    [("normal", 10, 10, 2), ("skewed", 1, 30, 4), ("tied", 4, 8, 3), ("target", 3, 10, 2)],
)
def test_identical_settings_seldom_get_a_winner_anywhere(shape, instances, runs, settings):
    rng = np.random.default_rng(0)
    verdicts = (made_up(rng, shape, instances, runs, [0] * settings) for _ in range(300))
    assert is_within_five_percent([bool(wins_in(verdict)) for verdict in verdicts])


def test_a_bad_third_setting_does_not_part_two_identical_ones():
    rng = np.random.default_rng(0)
    verdicts = (made_up(rng, "normal", 6, 10, [0, 0, 9]) for _ in range(150))
    parted = [bool(wins_in(verdict) & {("s0", "s1"), ("s1", "s0")}) for verdict in verdicts]
    assert is_within_five_percent(parted)


@pytest.mark.parametrize(
    ("shape", "instances", "runs", "shift"),
    [("normal", 1, 20, 1.5), ("normal", 10, 10, 0.7), ("target", 4, 15, 1.5)],
)
def test_a_planted_winner_is_found(shape, instances, runs, shift):
    rng = np.random.default_rng(0)
    verdicts = (made_up(rng, shape, instances, runs, [0, -shift, 0]) for _ in range(50))
    assert sum(verdict.best == ["s1"] for verdict in verdicts) >= 40


def losers_in(tests):
    return {row[1] for row in tests.rows if float(row[-2]) < 0.05 and row[-1] == "significant"}


def check_marks(table, losers):
    labels = [row[0] for row in table.rows]
    best = {label for label in labels if label not in losers} if losers else set()
    assert {labels[row] for row in table.strong} == best
    assert {row[0] for row in table.rows if row[-1] == "best"} == best
    return best


def quoted(text):
    return set(re.findall("“(.*?)”", text))


def test_no_sentence_or_mark_contradicts_the_tables_of_tests():
    rng, headlines = np.random.default_rng(0), set()
    for _ in range(200):
        shape = rng.choice([*SHAPES, "target"])
        instances, settings, runs = rng.integers([1, 2, 3], [5, 5, 16])
        shifts = rng.normal(0, rng.choice([0, 1, 2]), (rng.choice([1, instances]), settings))
        verdict = made_up(rng, shape, instances, runs, shifts)
        lines, (league,) = conclude(verdict), verdict.leagues
        for contest in verdict.contests:
            best = check_marks(summary_table(contest), losers_in(pairs_table(contest)))
            (line,) = (line for line in lines if line.startswith(f"{contest.name}:"))
            assert quoted(line.partition(" best, with")[0]) == best
            assert ("no significant" in line or "every run" in line) == (not best)
        if instances > 1:
            best = check_marks(standings_table(league), losers_in(matches_table(league)))
            for first, last in cliques(league.ruling):
                joined = set(league.labels[first : last + 1])
                assert not any(joined >= set(win) for win in league.ruling.wins)
        assert quoted(lines[0].partition(" than ")[0]) == best == set(verdict.best)
        assert lines[0].startswith("There is no") == (not wins_in(verdict))
        headlines.add(re.sub(r"“.*”|i?\d", "", lines[0]))
    assert len(headlines) > 8
