"""Whether a contest's settings were given the same, and their lengths at equal evaluations."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gpuga.reports.comparisons import EVALUATIONS, Contest, hold_contest
from gpuga.reports.curves import Trace
from gpuga.sweeps.contents import Configuration

TOLERATED_RATIO = 1.1

Traces = Callable[[Configuration], Sequence[Trace]]


def budget_ratio(contest: Contest) -> float:
    """The most evaluations that a setting had, over the fewest; 1 if the contest was fair."""
    samples = contest.ranked
    if _shares_a_limit(contest):
        return 1.0
    if contest.measure == EVALUATIONS:  # only a run that failed shows where it was cut off
        most = max(float(sample.evaluations.max()) for sample in samples)
        cuts = (float(sample.evaluations.max()) for sample in samples if not sample.reached.all())
        fewest = min(cuts, default=most)
    else:
        spent = [float(sample.evaluations.mean()) for sample in samples]
        most, fewest = max(spent), min(spent)
    return most / fewest if fewest and most > TOLERATED_RATIO * fewest else 1.0


def _shares_a_limit(contest: Contest) -> bool:
    """All had the same evaluations or the same time, and no count of generations came first."""
    limits = {
        (
            sample.configuration.settings.get("evaluations"),
            sample.configuration.settings.get("time_limit"),
        )
        for sample in contest.ranked
    }
    is_cut_short = any((sample.stop_reasons == "generations").any() for sample in contest.ranked)
    return len(limits) == 1 and any(limits.pop()) and not is_cut_short


def at_equal_evaluations(contest: Contest, traces: Traces) -> Contest | None:
    """The contest again, at the smallest budget. None if a first population exceeds that."""
    budget = int(min(sample.evaluations.mean() for sample in contest.ranked))
    samples = []
    for sample in contest.ranked:
        # A sweep that is running may have stored more runs since the sample was read.
        seeds = set(sample.seeds.tolist())
        runs = [each for each in traces(sample.configuration) if each.seed in seeds]
        if any(trace.evaluations[0] > budget for trace in runs):
            return None
        lengths = np.array([trace.length_within(budget) for trace in runs])
        samples.append(replace(sample, lengths=lengths))
    return hold_contest(f"{contest.name} at {budget:,} evaluations", samples)
