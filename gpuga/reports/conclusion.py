"""What the runs show, in plain words."""

from collections import Counter
from collections.abc import Sequence

from gpuga.reports.comparisons import Contest, Standings
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import ALPHA, can_tell
from gpuga.reports.tables import show_length, show_p
from gpuga.words import join_words, plural

MOST_NAMED = 3
MOST_INSTANCES_TOLD = 12


def conclude(contests: Sequence[Contest], standings: Standings | None) -> list[str]:
    """The headline, then its grounds."""
    if not contests:
        return ["No run has finished, so there is nothing to conclude."]
    compared = [contest for contest in contests if contest.pairs]
    if not compared:
        headline = "Only one setting has runs on each instance, so there is nothing to compare."
    elif any(pair.winner for contest in compared for pair in contest.pairs):
        headline = _name_the_best(compared)
    else:
        headline = _admit_no_difference(compared)
    lines = [headline, *map(_describe_contest, contests[:MOST_INSTANCES_TOLD])]
    if untold := len(contests[MOST_INSTANCES_TOLD:]):
        lines.append(f"The tables have {plural(untold, 'more instance')}.")
    return [*lines, _describe_standings(standings)] if standings else lines


def _name_the_best(contests: Sequence[Contest]) -> str:
    def where(count: int) -> str:
        if len(contests) == 1:
            return f"on {contests[0].leader.cell.instance}"
        share = "every one" if count == len(contests) else f"{count:,}"
        return f"on {share} of the {len(contests):,} instances"

    outright = Counter(each.leader.cell.label for each in contests if len(each.unbeaten) == 1)
    if len(outright) == 1:
        ((label, count),) = outright.items()
        return f"“{label}” gives significantly shorter tours than any other setting {where(count)}."
    if outright:
        wins = [f"“{label}” on {count:,}" for label, count in outright.most_common()]
        return f"The best setting depends on the instance: {_join(wins)} of {len(contests):,}."
    unbeaten = Counter(sample.cell.label for each in contests for sample in each.unbeaten)
    most = max(unbeaten.values())
    labels = [f"“{label}”" for label, count in unbeaten.items() if count == most]
    return (
        f"The settings differ, but none beats all the others. {_join(labels)} "
        f"{'is' if len(labels) == 1 else 'are'} among the best {where(most)}."
    )


def _admit_no_difference(contests: Sequence[Contest]) -> str:
    runs = max(len(sample.lengths) for contest in contests for sample in contest.ranked)
    tests = min(len(contest.pairs) for contest in contests)
    verdict = "There is no significant difference between the settings on any one instance."
    if can_tell(runs, tests):
        return verdict
    enough = next(count for count in range(runs + 1, runs + 100) if can_tell(count, tests))
    return (
        f"{verdict} With {plural(runs, 'run')} a setting there could be none: it takes at "
        f"least {enough}."
    )


def _describe_contest(contest: Contest) -> str:
    leader = contest.leader
    instance, mean = leader.cell.instance, _describe_mean(leader)
    if not contest.pairs:
        return f"{instance}: the mean length is {mean}."
    if len({float(length) for each in contest.ranked for length in _extremes(each)}) == 1:
        return f"{instance}: every run of every setting ended at {mean}."
    opening = f"{instance}: “{leader.cell.label}” has the shortest mean, {mean}"
    rivals, others = contest.unbeaten[1:], len(contest.ranked) - 1
    if not rivals:
        runner_up = contest.ranked[1]
        saving = 100 * (1 - leader.mean / runner_up.mean)
        rest = "" if others == 1 else f", and beats all {others:,} others"
        return f"{opening}. It is {saving:.3g}% shorter than “{runner_up.cell.label}”{rest}."
    names = _join([f"“{rival.cell.label}”" for rival in rivals])
    beaten = f" It beats the other {len(contest.beaten):,}." if contest.beaten else ""
    return f"{opening}, with no significant difference from {names}.{beaten}"


def _extremes(sample: Sample) -> tuple[float, float]:
    return sample.lengths.min(), sample.lengths.max()


def _describe_mean(sample: Sample) -> str:
    gap = sample.cell.gap(sample.mean)
    return show_length(sample.mean) + ("" if gap is None else f" ({gap:,.2f}% above the optimum)")


def _describe_standings(standings: Standings) -> str:
    ranking = standings.ranking
    test = f"{ranking.test}, p = {show_p(ranking.p)}"
    across = f"Across the {standings.instances:,} instances"
    if ranking.p >= ALPHA:
        return f"{across} taken as one sample, the ranks show no significant difference ({test})."
    return (
        f"{across} the ranks differ significantly ({test}), and “{standings.labels[0]}” has the "
        f"best mean rank, {standings.mean_ranks[0]:.2f}."
    )


def _join(names: list[str]) -> str:
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"]
    return join_words(names)
