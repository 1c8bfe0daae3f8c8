"""The verdict in plain words."""

from collections.abc import Iterator, Sequence

from gpuga.reports.comparisons import EVALUATIONS, LENGTH, Contest, League, Ruling
from gpuga.reports.samples import Sample
from gpuga.reports.tables import show_count, show_length, show_percent
from gpuga.reports.verdict import Verdict
from gpuga.settings.operators import EAX
from gpuga.words import join_words, plural

MOST_NAMED = 3
MOST_TOLD = 12
ADVANTAGES = {
    LENGTH: "gives significantly shorter tours than",
    EVALUATIONS: "needs significantly fewer evaluations to reach the target than",
}


def conclude(verdict: Verdict) -> list[str]:
    """The headline, then its grounds."""
    leagues, contests = verdict.leagues, verdict.contests
    if not leagues:
        return ["No run has finished, so there is nothing to conclude."]
    lines = []
    if len(leagues) > 1:
        lines.append(
            f"The sweep poses {len(leagues):,} different problems, and nothing is ranked across "
            f"them: {_join([f'“{league.name}”' for league in leagues])}."
        )
    elif not leagues[0].compared:
        lines.append("Only one setting has runs on each instance, so there is nothing to compare.")
    for league in [league for league in leagues if league.compared][:MOST_TOLD]:
        lines += _describe_league(league, verdict)
    lines += _admit_too_few_runs(verdict)
    if len(contests) <= MOST_TOLD:
        return [*lines, *map(_describe_contest, contests)]
    return [*lines, *_tally(contests)]


def _tally(contests: Sequence[Contest]) -> Iterator[str]:
    """In place of a sentence for each of many."""
    if decided := sum(bool(contest.ruling.wins) for contest in contests):
        yield f"Taken singly, settings differ on {decided:,} of the {len(contests):,} problems."
    if split := [contest for contest in contests if contrast(contest)]:
        yield f"The means and the ranks disagree on {_name_some(split)}; see the medians."
    if unreached := [contest for contest in contests if _missed_target(contest)]:
        yield f"No run reached the target on {_name_some(unreached)}, so lengths count there."


def _missed_target(contest: Contest) -> bool:
    return (
        contest.measure == LENGTH
        and contest.leader.configuration.settings.get("target") is not None
    )


def find_caveats(verdict: Verdict) -> Iterator[str]:
    if verdict.ratios:
        contest = max(verdict.ratios, key=verdict.ratios.__getitem__)
        yield _describe_budgets(contest, verdict)
    if any(map(_mixes_kinds_of_work, verdict.contests)):
        yield (
            "The settings differ in their local search or in their use of EAX, whose work an "
            "evaluation does not measure. A time limit compares them more fairly."
        )


def _mixes_kinds_of_work(contest: Contest) -> bool:
    settings = [sample.configuration.settings for sample in contest.ranked]
    kinds = {
        (each["local_search"], each["crossover"].partition(":")[0] == EAX) for each in settings
    }
    return len(kinds) > 1 and not all(each["time_limit"] for each in settings)


def _describe_budgets(contest: Contest, verdict: Verdict) -> str:
    ratio = verdict.ratios[contest]
    times = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
    opening = "The budgets are unequal"
    if len(verdict.contests) > 1:
        opening += f" on {len(verdict.ratios):,} of the {len(verdict.contests):,} problems"
    remedy = "Give every setting the same number of evaluations for a fair test."
    if contest.measure == EVALUATIONS:
        return (
            f"{opening}: on {contest.name}, one setting could go on for {times} times the "
            f"evaluations at which another's runs were cut off, which sways the success rates. "
            f"{remedy}"
        )
    spent = sorted(contest.ranked, key=lambda sample: float(sample.evaluations.mean()))
    return (
        f"{opening}: on {contest.name}, “{spent[-1].label}” used {times} times the evaluations "
        f"of “{spent[0].label}”. {remedy}"
    )


def _describe_league(league: League, verdict: Verdict) -> Iterator[str]:
    headline = _state(league)
    if any(contest in verdict.ratios for contest in league.compared):
        headline += " The budgets were unequal."
    yield f"With {league.name}: {headline}" if league.name and league.matches else headline
    if rematch := verdict.rematches.get(league):
        yield f"At equal evaluations: {_lowered(_state(rematch))}"
    yield from _contrast_overall(league)


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _state(league: League) -> str:
    ruling, contests = league.ruling, league.compared
    if len(contests) == 1:
        return _state_ruling(ruling, league.measures, f"on {contests[0].name}")
    where = f"over the {len(contests):,} instances"
    if ruling.wins:
        return _state_ruling(ruling, league.measures, where) + _count_losses(league)
    decided = [contest for contest in contests if contest.ruling.wins]
    if not decided:
        return f"There is no significant difference between the settings, {where} or on any one."
    if set(ruling.labels) <= set().union(*(contest.ruling.losers for contest in decided)):
        return f"The best setting depends on the instance, and none is ahead {where} as a whole."
    return (
        f"No setting is significantly ahead {where} as a whole, though they differ on "
        f"{_name_some(decided)}."
    )


def _state_ruling(ruling: Ruling, measures: set[str], where: str) -> str:
    best = ruling.best
    if not ruling.wins:
        return f"There is no significant difference between the settings {where}."
    if not best:
        return f"Every setting is significantly beaten by another {where}."
    if ruling.champion:
        advantage = ADVANTAGES[min(measures)] if len(measures) == 1 else "significantly beats"
        rest = _quote(sorted(ruling.losers)) if len(ruling.losers) == 1 else "every other setting"
        return f"{_quote(best)} {advantage} {rest} {where}."
    if len(best) == 1:
        return f"{_quote(best)} is the only setting that no other significantly beats {where}."
    return f"{_quote(best)} are the best {where}: no setting significantly beats them."


def _count_losses(league: League) -> str:
    best = set(league.ruling.best)
    lost = [contest for contest in league.compared if best & contest.ruling.losers]
    if not lost:
        return ""
    everywhere = all(best <= contest.ruling.losers for contest in lost)
    who = "it is" if len(best) == 1 else "they are" if everywhere else "at least one of them is"
    return f" Taking the instances singly, {who} beaten on {_name_some(lost)}."


def _name_some(contests: Sequence[Contest]) -> str:
    return _join([contest.name for contest in contests])


def _contrast_overall(league: League) -> Iterator[str]:
    """Winning often by little and losing seldom by much gives good ranks and a bad mean."""
    means, medians, ruling = league.mean_excesses, league.median_excesses, league.ruling
    if not league.matches or not means:
        return
    against = [
        (winner, loser)
        for winner, loser in sorted(ruling.wins)
        if winner in ruling.best and means[loser] < means[winner]
    ]
    if against:
        winner, loser = min(against, key=lambda pair: means[pair[1]])
        figure = "ERT" if league.measures == {EVALUATIONS} else "mean"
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


def _admit_too_few_runs(verdict: Verdict) -> Iterator[str]:
    compared = [contest for contest in verdict.contests if contest.pairs]
    if compared and not any(contest.ruling.wins for contest in compared):
        runs = max(len(sample.lengths) for contest in compared for sample in contest.ranked)
        if runs < verdict.runs_needed:
            subject = "the test could not" if len(compared) == 1 else "no single instance could"
            yield (
                f"With {plural(runs, 'run')} a setting, {subject} show a difference. That would "
                f"take {verdict.runs_needed}."
            )


def _describe_contest(contest: Contest) -> str:
    leader, ruling = contest.leader, contest.ruling
    opening = f"{contest.name}:"
    if _missed_target(contest):
        opening += " no run reached the target, so lengths count;"
    if not contest.pairs:
        if contest.measure == EVALUATIONS:
            return f"{opening} the setting has {_figures(contest, [leader])}."
        mean, median = _with_gap(leader, leader.mean), show_length(leader.summary.median)
        return f"{opening} the mean length is {mean}, and the median {median}."
    if contest.measure == LENGTH and all(
        (s.lengths == leader.lengths[0]).all() for s in contest.ranked
    ):
        return f"{opening} every run of every setting ended at {_with_gap(leader, leader.mean)}."
    if not ruling.wins:
        return f"{opening} no significant difference, with {_figures(contest, contest.ranked)}."
    if not ruling.best:
        return f"{opening} every setting is beaten by another."
    beaten = contest.beaten
    rest = f"“{beaten[0].label}” has" if len(beaten) == 1 else f"The other {len(beaten):,} have"
    best = (
        _quote(ruling.best) if len(ruling.best) <= MOST_NAMED else f"{len(ruling.best):,} settings"
    )
    return (
        f"{opening} {best} {'is' if len(ruling.best) == 1 else 'are'} best, with "
        f"{_figures(contest, contest.unbeaten)}. {rest} {_figures(contest, beaten)}. "
        f"{contrast(contest)}"
    ).rstrip()


def contrast(contest: Contest) -> str:
    """A sentence if a setting is beaten by one with a longer mean, and otherwise none."""
    for pair in contest.pairs:
        if pair.winner is pair.longer and pair.longer.mean > pair.shorter.mean:
            winner, loser = pair.longer.summary, pair.shorter.summary
            return (
                f"The means and the ranks disagree: “{pair.behind}” has the shorter mean, "
                f"{show_length(loser.mean)} against {show_length(winner.mean)}, but a run of "
                f"“{pair.ahead}” is the shorter {1 - pair.effect:.0%} of the time. Its median is "
                f"{show_length(winner.median)} against {show_length(loser.median)}."
            )
    return ""


def _figures(contest: Contest, samples: Sequence[Sample]) -> str:
    if contest.measure == EVALUATIONS:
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
    return f"{show_length(length)} ({side}the optimum)"


def _quote(labels: Sequence[str]) -> str:
    return _join([f"“{label}”" for label in labels])


def _join(names: list[str]) -> str:
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"]
    return join_words(names)
