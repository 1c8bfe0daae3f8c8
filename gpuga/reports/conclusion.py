"""Put the outcome of an analysis into sentences: the report's conclusion and its caveats.

`build.build_report` calls `conclude` and `find_caveats`.
"""

from collections.abc import Iterator, Sequence

from gpuga.reports.analysis import Analysis
from gpuga.reports.comparisons import (
    EVALUATIONS,
    LENGTH,
    OBJECTIVE,
    Dominance,
    InstanceComparison,
    PooledComparison,
)
from gpuga.reports.samples import Sample
from gpuga.reports.tables import show_count, show_length, show_percent
from gpuga.reports.terms import terms_for
from gpuga.settings.operators import EAX
from gpuga.words import join_words, plural

MOST_NAMED = 3  # a longer list of names ends with "and N more"
MOST_DESCRIBED = 12  # instances, or kinds of problem, that get a sentence each
ADVANTAGES = {
    LENGTH: "gives significantly shorter tours than",
    OBJECTIVE: "gives a significantly lower objective than",
    EVALUATIONS: "needs significantly fewer evaluations to reach the target than",
}


def conclude(analysis: Analysis) -> list[str]:
    """Return the headline, followed by the sentences that support it."""
    pooled_comparisons, comparisons = analysis.pooled_comparisons, analysis.comparisons
    if not pooled_comparisons:
        return ["No run has finished, so there is nothing to conclude."]
    lines = []
    if len(pooled_comparisons) > 1:
        names = [pooled.name for pooled in pooled_comparisons]
        lines.append(
            f"The sweep poses {len(names):,} different problems, and nothing is ranked across "
            f"them: {_quote(names)}."
        )
    elif not pooled_comparisons[0].compared:
        lines.append("Only one setting has runs on each instance, so there is nothing to compare.")
    for pooled in [pooled for pooled in pooled_comparisons if pooled.compared][:MOST_DESCRIBED]:
        lines += _describe_pooled(pooled, analysis)
    lines += _note_too_few_runs(analysis)
    if len(comparisons) <= MOST_DESCRIBED:
        return [*lines, *map(_describe_instance, comparisons)]
    return [*lines, *_summarise_many(comparisons)]


def _summarise_many(comparisons: Sequence[InstanceComparison]) -> Iterator[str]:
    """Yield counts over the instances, when there are too many to describe one by one."""
    if decided := sum(bool(comparison.dominance.wins) for comparison in comparisons):
        yield f"Taken singly, settings differ on {decided:,} of the {len(comparisons):,} problems."
    if split := [comparison for comparison in comparisons if mean_rank_disagreement(comparison)]:
        yield f"The means and the ranks disagree on {_name_some(split)}; see the medians."
    if unreached := [comparison for comparison in comparisons if _missed_target(comparison)]:
        values = terms_for(unreached[0].configuration).plural
        yield f"No run reached the target on {_name_some(unreached)}, so {values} count there."


def _missed_target(comparison: InstanceComparison) -> bool:
    return (
        comparison.criterion != EVALUATIONS
        and comparison.configuration.settings.get("target") is not None
    )


def find_caveats(analysis: Analysis) -> Iterator[str]:
    """Yield a warning for each reason why the comparison may be unfair."""
    if analysis.budget_ratios:
        comparison = max(analysis.budget_ratios, key=analysis.budget_ratios.__getitem__)
        yield _describe_budgets(comparison, analysis)
    if bounded := [
        each for each in analysis.comparisons if each.configuration.lower_bound is not None
    ]:
        yield _describe_unproved(bounded)
    if any(map(_mixes_kinds_of_work, analysis.comparisons)):
        yield (
            "The settings differ in their local search or in their use of EAX, whose work an "
            "evaluation does not measure. A time limit compares them more fairly."
        )


def _describe_unproved(comparisons: Sequence[InstanceComparison]) -> str:
    has_targets = any(
        each.configuration.settings.get("target_gap") is not None for each in comparisons
    )
    return (
        f"The optimum was not proved in time for {_name_some(comparisons)}. Gaps there are "
        "measured from a lower bound, so the true gaps may be smaller. "
        + (
            "The targets are also set from the bound, and may be unreachable. "
            if has_targets
            else ""
        )
        + "A larger proof_time_limit tries again."
    )


def _mixes_kinds_of_work(comparison: InstanceComparison) -> bool:
    settings = [sample.configuration.settings for sample in comparison.ranked]
    kinds = {
        (each["local_search"], each["crossover"].partition(":")[0] == EAX) for each in settings
    }
    return len(kinds) > 1 and not all(each["time_limit"] for each in settings)


def _describe_budgets(comparison: InstanceComparison, analysis: Analysis) -> str:
    ratio = analysis.budget_ratios[comparison]
    times = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
    opening = "The budgets are unequal"
    if len(analysis.comparisons) > 1:
        opening += (
            f" on {len(analysis.budget_ratios):,} of the {len(analysis.comparisons):,} problems"
        )
    remedy = "Give every setting the same number of evaluations for a fair test."
    if comparison.criterion == EVALUATIONS:
        return (
            f"{opening}: on {comparison.name}, one setting could go on for {times} times the "
            f"evaluations at which another's runs were cut off, which biases the success rates. "
            f"{remedy}"
        )
    spent = sorted(comparison.ranked, key=lambda sample: float(sample.evaluations.mean()))
    return (
        f"{opening}: on {comparison.name}, “{spent[-1].label}” used {times} times the evaluations "
        f"of “{spent[0].label}”. {remedy}"
    )


def _describe_pooled(pooled: PooledComparison, analysis: Analysis) -> Iterator[str]:
    headline = _headline(pooled)
    if any(comparison in analysis.budget_ratios for comparison in pooled.compared):
        headline += " The budgets were unequal."
    yield f"With {pooled.name}: {headline}" if pooled.name and pooled.tests else headline
    if equal_budget := analysis.equal_budgets.get(pooled):
        yield f"At equal evaluations: {_uncapitalised(_headline(equal_budget))}"
    yield from _pooled_disagreement(pooled)


def _uncapitalised(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _headline(pooled: PooledComparison) -> str:
    dominance, comparisons = pooled.dominance, pooled.compared
    if len(comparisons) == 1:
        return _describe_dominance(dominance, pooled.criteria, f"on {comparisons[0].name}")
    where = f"over the {len(comparisons):,} instances"
    if dominance.wins:
        return _describe_dominance(dominance, pooled.criteria, where) + _count_losses(pooled)
    decided = [comparison for comparison in comparisons if comparison.dominance.wins]
    if not decided:
        return f"There is no significant difference between the settings, {where} or on any one."
    if set(dominance.labels) <= set().union(
        *(comparison.dominance.losers for comparison in decided)
    ):
        return f"The best setting depends on the instance, and none is ahead {where} as a whole."
    return (
        f"No setting is significantly ahead {where} as a whole, though they differ on "
        f"{_name_some(decided)}."
    )


def _describe_dominance(dominance: Dominance, criteria: set[str], where: str) -> str:
    best = dominance.best
    if not dominance.wins:
        return f"There is no significant difference between the settings {where}."
    if not best:
        return f"Every setting is significantly beaten by another {where}."
    if dominance.dominant:
        advantage = ADVANTAGES[min(criteria)] if len(criteria) == 1 else "significantly beats"
        rest = (
            _quote(sorted(dominance.losers))
            if len(dominance.losers) == 1
            else "every other setting"
        )
        return f"{_quote(best)} {advantage} {rest} {where}."
    if len(best) == 1:
        return f"{_quote(best)} leads {where}. Every other setting is beaten, though not all by it."
    beaten = len(dominance.losers)
    return (
        f"{_describe_leaders(dominance)} {where}. {_describe_not_separated(dominance)}"
        f"{plural(beaten, 'other setting')} {_is_or_are(beaten)} significantly beaten."
    )


def _describe_leaders(dominance: Dominance) -> str:
    return f"{_quote(dominance.leaders)} {'leads' if dominance.leader else 'tie for the lead'}"


def _describe_not_separated(dominance: Dominance) -> str:
    """Return a sentence and a space, or nothing if only the leaders are unbeaten."""
    if not (others := dominance.not_separated):
        return ""
    leaders = "it" if dominance.leader else "them"
    return f"{_quote(others)} {_is_or_are(len(others))} not separated from {leaders}. "


def _is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"


def _count_losses(pooled: PooledComparison) -> str:
    """Return a sentence naming the instances on which the overall leader is beaten."""
    leaders = set(pooled.dominance.leaders)
    lost = [comparison for comparison in pooled.compared if leaders & comparison.dominance.losers]
    if not lost:
        return ""
    who = "the leader" if len(leaders) == 1 else "at least one of the leaders"
    return f" Taking the instances singly, {who} is beaten on {_name_some(lost)}."


def _name_some(comparisons: Sequence[InstanceComparison]) -> str:
    return _join([comparison.name for comparison in comparisons])


def _pooled_disagreement(pooled: PooledComparison) -> Iterator[str]:
    """Yield a sentence if a winner over the instances has a worse mean than a setting it beats.

    That happens when a setting often wins by a little and sometimes loses by a lot.
    """
    means, medians, dominance = pooled.mean_excesses, pooled.median_excesses, pooled.dominance
    if not pooled.tests or not means:
        return
    against = [
        (winner, loser)
        for winner, loser in sorted(dominance.wins)
        if winner in dominance.best and means[loser] < means[winner]
    ]
    if against:
        winner, loser = min(against, key=lambda pair: means[pair[1]])
        figure = "ERT" if pooled.criteria == {EVALUATIONS} else "mean"
        line = (
            f"The means and the ranks disagree over the instances. “{winner}” beats “{loser}”, "
            f"but its {figure} is on average {show_percent(means[winner])}% above an instance's "
            f"lowest, against {show_percent(means[loser])}%."
        )
        if figure == "mean":
            line += (
                f" For the medians it is {show_percent(medians[winner])}% against "
                f"{show_percent(medians[loser])}%."
            )
        yield line


def _note_too_few_runs(analysis: Analysis) -> Iterator[str]:
    compared = [comparison for comparison in analysis.comparisons if comparison.pairs]
    if compared and not any(comparison.dominance.wins for comparison in compared):
        runs = max(len(sample.lengths) for comparison in compared for sample in comparison.ranked)
        if runs < analysis.runs_needed:
            subject = "the test could not" if len(compared) == 1 else "no single instance could"
            yield (
                f"With {plural(runs, 'run')} per setting, {subject} show a difference. That "
                f"would take {analysis.runs_needed}."
            )


def _describe_instance(comparison: InstanceComparison) -> str:
    lowest, dominance = comparison.lowest, comparison.dominance
    opening, terms = f"{comparison.name}:", terms_for(comparison.configuration)
    if _missed_target(comparison):
        opening += f" no run reached the target, so {terms.plural} count;"
    if not comparison.pairs:
        if comparison.criterion == EVALUATIONS:
            return f"{opening} the setting has {_figures(comparison, [lowest])}."
        mean, median = _with_gap(lowest, lowest.mean), show_length(lowest.summary.median)
        return f"{opening} the mean {terms.singular} is {mean}, and the median {median}."
    if comparison.criterion != EVALUATIONS and all(
        (sample.lengths == lowest.lengths[0]).all() for sample in comparison.ranked
    ):
        return f"{opening} every run of every setting ended at {_with_gap(lowest, lowest.mean)}."
    if not dominance.wins:
        figures = _figures(comparison, comparison.ranked)
        return f"{opening} no significant difference, with {figures}."
    if not dominance.best:
        return f"{opening} every setting is beaten by another."
    leaders, beaten = [comparison.samples[label] for label in dominance.leaders], comparison.beaten
    rest = f"“{beaten[0].label}” is" if len(beaten) == 1 else f"The other {len(beaten):,} are"
    return (
        f"{opening} {_describe_leaders(dominance)}, with {_figures(comparison, leaders)}. "
        f"{_describe_not_separated(dominance)}{rest} beaten, with {_figures(comparison, beaten)}. "
        f"{mean_rank_disagreement(comparison)}"
    ).rstrip()


def mean_rank_disagreement(comparison: InstanceComparison) -> str:
    """Return a sentence if a setting is beaten by one with a longer mean, or an empty string."""
    for pair in comparison.pairs:
        if pair.winner is pair.longer and pair.longer.mean > pair.shorter.mean:
            winner, loser = pair.longer.summary, pair.shorter.summary
            lower = terms_for(comparison.configuration).lower
            return (
                f"The means and the ranks disagree: “{pair.behind}” has the {lower} mean, "
                f"{show_length(loser.mean)} against {show_length(winner.mean)}, but a run of "
                f"“{pair.ahead}” is the {lower} {1 - pair.effect:.0%} of the time. Its median is "
                f"{show_length(winner.median)} against {show_length(loser.median)}."
            )
    return ""


def _figures(comparison: InstanceComparison, samples: Sequence[Sample]) -> str:
    """Describe the samples' medians, or their ERTs, as part of a sentence."""
    if comparison.criterion == EVALUATIONS:
        reached = sum(int(sample.reached.sum()) for sample in samples)
        runs = plural(sum(len(sample.lengths) for sample in samples), "run")
        if not reached:
            return f"no success in {runs}"
        low, high = (show_count(of(sample.ert for sample in samples)) for of in (min, max))
        erts = f"an ERT of {low}" if low == high else f"ERTs from {low} to {high}"
        return f"{erts} evaluations ({reached:,} of {runs} reached the target)"
    medians = [sample.summary.median for sample in samples]
    if min(medians) == max(medians):
        return f"a median of {_with_gap(samples[0], medians[0])}"
    return f"medians from {show_length(min(medians))} to {show_length(max(medians))}"


def _with_gap(sample: Sample, length: float) -> str:
    gap = sample.configuration.gap(length)
    if gap is None:
        return show_length(length)
    side = f"{abs(gap):,.2f}% {'above' if gap > 0 else 'below'} " if gap else ""
    return f"{show_length(length)} ({side}the {sample.configuration.reference_name})"


def _quote(labels: Sequence[str]) -> str:
    return _join([f"“{label}”" for label in labels])


def _join(names: list[str]) -> str:
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"]
    return join_words(names)
