"""Detect settings that had unequal evaluation budgets, and compare them at the smallest budget.

`analysis.analyse` calls this module for each instance.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gpuga.reports.comparisons import EVALUATIONS, InstanceComparison, compare_on_instance
from gpuga.reports.curves import Trace
from gpuga.sweeps.contents import Configuration

TOLERATED_RATIO = 1.1  # budgets within this factor of each other count as equal

# Reads the convergence traces of a configuration's runs.
Traces = Callable[[Configuration], Sequence[Trace]]


def budget_ratio(comparison: InstanceComparison) -> float:
    """Return the largest evaluation budget over the smallest, or 1 if they count as equal."""
    samples = comparison.ranked
    if _shares_a_limit(comparison):
        return 1.0
    if comparison.criterion == EVALUATIONS:
        # Runs stop at the target, so only a run that missed the target reveals its budget.
        most = max(float(sample.evaluations.max()) for sample in samples)
        cuts = (float(sample.evaluations.max()) for sample in samples if not sample.reached.all())
        fewest = min(cuts, default=most)
    else:
        spent = [float(sample.evaluations.mean()) for sample in samples]
        most, fewest = max(spent), min(spent)
    return most / fewest if fewest and most > TOLERATED_RATIO * fewest else 1.0


def _shares_a_limit(comparison: InstanceComparison) -> bool:
    """Whether all settings had one evaluation or time limit, and no generation limit came first."""
    limits = {
        (
            sample.configuration.settings.get("evaluations"),
            sample.configuration.settings.get("time_limit"),
        )
        for sample in comparison.ranked
    }
    is_cut_short = any((sample.stop_reasons == "generations").any() for sample in comparison.ranked)
    return len(limits) == 1 and any(limits.pop()) and not is_cut_short


def at_equal_evaluations(
    comparison: InstanceComparison, traces: Traces
) -> InstanceComparison | None:
    """Repeat a comparison with each run's best length at the smallest budget of any setting.

    Return None if the initial population of some run already costs more than that budget.
    """
    budget = int(min(sample.evaluations.mean() for sample in comparison.ranked))
    samples = []
    for sample in comparison.ranked:
        # A sweep that is running may have stored more runs since the sample was read.
        seeds = set(sample.seeds.tolist())
        runs = [each for each in traces(sample.configuration) if each.seed in seeds]
        if any(trace.evaluations[0] > budget for trace in runs):
            return None
        lengths = np.array([trace.length_within(budget) for trace in runs])
        samples.append(replace(sample, lengths=lengths))
    return compare_on_instance(f"{comparison.name} at {budget:,} evaluations", samples)
