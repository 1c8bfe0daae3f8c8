"""The verdict as tables: for one contest, and over a league's instances."""

from collections import Counter
from collections.abc import Sequence

from gpuga.reports.comparisons import (
    EVALUATIONS,
    MOST_SETTINGS_PAIRED,
    Contest,
    League,
    Match,
    Ruling,
)
from gpuga.reports.conclusion import contrast
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import effect_size, summarise
from gpuga.reports.tables import (
    NOTHING,
    Table,
    show_count,
    show_length,
    show_p,
    show_percent,
    show_seconds,
)

MOST_COLUMNS = 6  # of settings, side by side
QUARTILES = ("Q1", "Q3")
BEST = "A setting is best if no other significantly beats it."
LEADER_ONLY = (
    f" With over {MOST_SETTINGS_PAIRED} settings, only the one with the best ranks is set against "
    "the rest."
)


def summary_table(contest: Contest) -> Table:
    configuration = contest.leader.configuration
    title = f"{contest.name}: {configuration.cities:,} cities"
    title += f", optimum {configuration.optimum:,}" if configuration.optimum else ""
    if contest.measure == EVALUATIONS:
        title += f", target {show_length(configuration.settings['target'])}"
        columns = [_target_columns(sample) for sample in contest.ranked]
        note = (
            "ERT is the evaluations of all runs, failures too, for each success. The median and "
            "the quartiles are of the successes' evaluations."
        )
    else:
        columns = [_length_columns(sample, contest.leader.mean) for sample in contest.ranked]
        note = contrast(contest)
    minor = (("seconds",), ("std", "mean length"), QUARTILES, ("best",), ("runs",))
    return _ruled(title, list(contest.samples), columns, contest.ruling, note, minor)


def rematch_table(contest: Contest) -> Table:
    columns = []
    for sample in contest.ranked:
        figures = _length_columns(sample, contest.leader.mean)
        kept = {name: figures[name] for name in ("runs", "mean", "median", "Q1", "Q3")}
        columns.append(kept | {"evaluations in full": show_count(sample.evaluations.mean())})
    note = f"Lengths are interpolated from the stored curves. {contrast(contest)}"
    return _ruled(contest.name, list(contest.samples), columns, contest.ruling, note, (QUARTILES,))


def _length_columns(sample: Sample, like: float) -> dict[str, str]:
    summary, configuration = sample.summary, sample.configuration
    interval = {"± 95% CI": show_length(summary.margin, like)}
    if configuration.optimum:
        margin = (
            ""
            if summary.margin is None
            else f" ± {100 * summary.margin / configuration.optimum:,.2f}"
        )
        interval = {"gap % (95% CI)": f"{configuration.gap(sample.mean):,.2f}{margin}"}
    return {
        "runs": f"{summary.runs:,}",
        "mean": show_length(summary.mean, like),
        "std": show_length(summary.deviation, like),
        "best": show_length(summary.best, like),
        **interval,
        "seconds": show_seconds(float(sample.seconds.mean())),
        "median": show_length(summary.median, like),
        "Q1": show_length(summary.quartiles[0], like),
        "Q3": show_length(summary.quartiles[1], like),
    }


def _target_columns(sample: Sample) -> dict[str, str]:
    figures = [NOTHING] * 3
    if sample.reached.any():
        summary = summarise(sample.evaluations[sample.reached])
        figures = [show_count(each) for each in (summary.median, *summary.quartiles)]
    return {
        "runs": f"{len(sample.lengths):,}",
        "success %": f"{100 * sample.reached.mean():.1f}",
        "ERT": show_count(sample.ert),
        **dict(zip(("median", "Q1", "Q3"), figures, strict=True)),
        "mean length": show_length(sample.mean),
        "seconds": show_seconds(float(sample.seconds.mean())),
    }


def _ruled(
    title: str,
    labels: list[str],
    columns: list[dict[str, str]],
    ruling: Ruling,
    note: str,
    minor: tuple[tuple[str, ...], ...] = (),
) -> Table:
    """A row for each setting, marked as the ruling has it."""
    headers, favoured = ["setting", *columns[0]], set(ruling.favoured)
    rows = [[label, *each.values()] for label, each in zip(labels, columns, strict=True)]
    if ruling.wins:
        headers.append("verdict")
        rows = [[*row, "best" if row[0] in favoured else "beaten"] for row in rows]
        note = f"{BEST} {note}"
    strong = frozenset(row for row, label in enumerate(labels) if label in favoured)
    return Table(title, headers, rows, note.strip(), strong=strong, minor=minor)


def pairs_table(contest: Contest) -> Table:
    if contest.measure == EVALUATIONS:
        title, headers = "Permutation tests of the ERT", ["its ERT", "the other's"]
        figures = [[show_count(p.shorter.ert), show_count(p.longer.ert)] for p in contest.pairs]
        note = ""
    else:
        title, headers = "Mann–Whitney tests", ["A", "effect size"]
        effects = (max(pair.effect, 1 - pair.effect) for pair in contest.pairs)
        figures = [[f"{effect:.2f}", effect_size(effect)] for effect in effects]
        note = "A is the chance that a run of the setting ahead is shorter than one of the other."
    note += "" if contest.has_every_pair else LEADER_ONLY
    return _tests(f"{title} on {contest.name}", contest.pairs, headers, figures, note)


def matches_table(league: League, qualifier: str = "") -> Table:
    wins = Counter(win for contest in league.compared for win in contest.ruling.wins)
    figures = [
        [f"{wins[match.ahead, match.behind]:,}", f"{wins[match.behind, match.ahead]:,}"]
        for match in league.matches
    ]
    note = "Wins and losses count the single instances on which the two differ significantly."
    note += LEADER_ONLY if len(league.labels) > MOST_SETTINGS_PAIRED else ""
    title = f"Tests over the {len(league.compared):,} instances{qualifier}"
    return _tests(title, league.matches, ["wins", "losses"], figures, note)


def _tests(
    title: str, matches: Sequence[Match], headers: list[str], figures: list[list[str]], note: str
) -> Table:
    rows = [
        [
            *(match.ahead, match.behind, *each, show_p(match.p), show_p(match.corrected)),
            "significant" if match.is_significant else "not significant",
        ]
        for match, each in zip(matches, figures, strict=True)
    ]
    strong = frozenset(row for row, match in enumerate(matches) if match.is_significant)
    headers = ["ahead", "behind", *headers, "p", "Holm's p", "at 5%"]
    return Table(title, headers, rows, note.strip(), text_columns=2, strong=strong)


def standings_table(league: League, qualifier: str = "") -> Table | None:
    """None unless every setting has runs on two instances."""
    if len(league.complete) < 2:
        return None
    losses = Counter(label for contest in league.compared for label in contest.ruling.losers)
    excesses = {"mean excess %": league.mean_excesses, "median excess %": league.median_excesses}
    figure = "mean or median"
    if league.measures == {EVALUATIONS}:
        excesses, figure = {"ERT excess %": league.mean_excesses}, "ERT"
    elif EVALUATIONS in league.measures:
        figure += " (its ERT, where the target was reached)"
    columns = [
        {"mean rank": f"{league.mean_ranks[label]:.2f}"}
        | {name: show_percent(each[label]) for name, each in excesses.items()}
        | {"beaten on": f"{losses[label]:,}"}
        for label in league.labels
    ]
    title = f"Friedman ranks across {len(league.complete):,} instances{qualifier}"
    title += f", with {league.name}" if league.name else ""
    note = (
        f"Rank 1 is the best. The excess is of a setting's {figure} over the instance's lowest, "
        "averaged. “Beaten on” counts single instances."
    )
    return _ruled(title, league.labels, columns, league.ruling, note)


def instances_table(league: League) -> Table:
    """The table of a paper: a row for each instance, and the settings side by side if they fit."""
    figure = {"length": "median length", EVALUATIONS: "ERT"}
    figures = " or ".join(sorted({figure[contest.measure] for contest in league.contests}))
    title = f"{figures[0].upper()}{figures[1:]} by instance"
    if len(league.labels) > MOST_COLUMNS:
        rows = [[each.name, _list_best(each), _figure(each, None)] for each in league.contests]
        return Table(title, ["instance", "best", f"lowest {figures}"], rows, BEST, text_columns=2)
    rows = [
        [contest.name, *(_figure(contest, label) for label in league.labels)]
        for contest in league.contests
    ]
    marks = frozenset(
        (row, 1 + league.labels.index(label))
        for row, contest in enumerate(league.contests)
        for label in contest.ruling.favoured
    )
    note = "Bold: the best, where settings differ significantly." if marks else ""
    return Table(title, ["instance", *league.labels], rows, note, strong_cells=marks)


def _list_best(contest: Contest) -> str:
    best = contest.ruling.best
    if not contest.ruling.wins:
        return "no significant difference"
    return "; ".join(best) if 0 < len(best) <= 3 else f"{len(best):,} settings"


def _figure(contest: Contest, label: str | None) -> str:
    """Of one setting, or the lowest of all."""
    samples = [sample for sample in contest.ranked if label in (None, sample.label)]
    if not samples:
        return NOTHING
    if contest.measure == EVALUATIONS:
        return show_count(min(sample.ert for sample in samples))
    return show_length(min(sample.summary.median for sample in samples), contest.leader.mean)
