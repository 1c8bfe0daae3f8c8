"""Build a report's tables of results and of tests, for one instance and over all instances.

`build`, `outline` and the `report` command call these functions.
"""

from collections import Counter
from collections.abc import Sequence

from gpuga.reports.comparisons import (
    EVALUATIONS,
    MOST_SETTINGS_PAIRED,
    Dominance,
    InstanceComparison,
    PairwiseTest,
    PooledComparison,
)
from gpuga.reports.conclusion import mean_rank_disagreement
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import effect_size, summarise
from gpuga.reports.tables import (
    NOTHING,
    ReportTable,
    show_count,
    show_length,
    show_p,
    show_percent,
    show_seconds,
)
from gpuga.reports.terms import terms_for

MOST_COLUMNS = 6  # settings that fit side by side in a table
QUARTILES = ("Q1", "Q3")
VERDICTS = (
    "The leader has the best rank of the settings that no other significantly beats. The rest of "
    "those are not separated from it, which does not show that they are as good."
)
LEADER_ONLY = (
    f" With over {MOST_SETTINGS_PAIRED} settings, only the best-ranked setting is tested against "
    "the others."
)


def summary_table(comparison: InstanceComparison) -> ReportTable:
    """Return the descriptive statistics of each setting on one instance."""
    configuration = comparison.configuration
    title = f"{comparison.name}: {configuration.cities:,} cities"
    if reference := configuration.reference:
        shown = f"{reference:,}" if isinstance(reference, int) else show_length(reference)
        title += f", {configuration.reference_name} {shown}"
    if comparison.criterion == EVALUATIONS:
        title += f", target {show_length(configuration.settings['target'])}"
        columns = [_target_columns(sample) for sample in comparison.ranked]
        note = (
            "ERT (expected running time) is the evaluations of all runs, divided by the number "
            "that reached the target. The median and quartiles cover only those runs."
        )
    else:
        columns = [_length_columns(sample, comparison.lowest.mean) for sample in comparison.ranked]
        note = mean_rank_disagreement(comparison)
    minor = (
        ("seconds",),
        ("std", "mean length", "mean objective"),
        QUARTILES,
        ("best",),
        ("runs",),
    )
    return _settings_table(
        title, list(comparison.samples), columns, comparison.dominance, note, minor
    )


def equal_budget_table(comparison: InstanceComparison) -> ReportTable:
    """Return the settings' lengths on one instance at equal evaluations."""
    columns = []
    for sample in comparison.ranked:
        figures = _length_columns(sample, comparison.lowest.mean)
        kept = {name: figures[name] for name in ("runs", "mean", "median", "Q1", "Q3")}
        columns.append(kept | {"evaluations in full": show_count(sample.evaluations.mean())})
    note = f"Values are interpolated from the stored curves. {mean_rank_disagreement(comparison)}"
    return _settings_table(
        comparison.name, list(comparison.samples), columns, comparison.dominance, note, (QUARTILES,)
    )


def _length_columns(sample: Sample, like: float) -> dict[str, str]:
    summary, configuration = sample.summary, sample.configuration
    interval = {"± 95% CI": show_length(summary.margin, like)}
    if configuration.reference:
        margin = (
            ""
            if summary.margin is None
            else f" ± {100 * summary.margin / configuration.reference:,.2f}"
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
        f"mean {terms_for(sample.configuration).singular}": show_length(sample.mean),
        "seconds": show_seconds(float(sample.seconds.mean())),
    }


def _settings_table(
    title: str,
    labels: list[str],
    columns: list[dict[str, str]],
    dominance: Dominance,
    note: str,
    minor: tuple[tuple[str, ...], ...] = (),
) -> ReportTable:
    """Return a table with a row for each setting, in which the unbeaten settings are bold."""
    headers, favoured = ["setting", *columns[0]], set(dominance.favoured)
    rows = [[label, *each.values()] for label, each in zip(labels, columns, strict=True)]
    if dominance.wins:
        headers.append("verdict")
        verdicts = dict.fromkeys(favoured, "not separated") | dict.fromkeys(
            dominance.leaders, "leader"
        )
        rows = [[*row, verdicts.get(row[0], "beaten")] for row in rows]
        note = f"{VERDICTS} {note}"
    strong = frozenset(row for row, label in enumerate(labels) if label in favoured)
    return ReportTable(title, headers, rows, note.strip(), strong=strong, minor=minor)


def instance_tests_table(comparison: InstanceComparison) -> ReportTable:
    """Return the pairwise tests on one instance."""
    if comparison.criterion == EVALUATIONS:
        title, headers = "Permutation tests of the ERT", ["its ERT", "the other's"]
        figures = [[show_count(p.shorter.ert), show_count(p.longer.ert)] for p in comparison.pairs]
        note = ""
    else:
        title, headers = "Mann–Whitney tests", ["A", "effect size"]
        effects = (max(pair.effect, 1 - pair.effect) for pair in comparison.pairs)
        figures = [[f"{effect:.2f}", effect_size(effect)] for effect in effects]
        lower = terms_for(comparison.configuration).lower
        note = f"A is the chance that a run of the setting ahead is {lower} than one of the other."
    note += "" if comparison.has_every_pair else LEADER_ONLY
    return _tests(f"{title} on {comparison.name}", comparison.pairs, headers, figures, note)


def pooled_tests_table(pooled: PooledComparison, qualifier: str = "") -> ReportTable:
    """Return the pairwise tests pooled over the instances."""
    wins = Counter(win for comparison in pooled.compared for win in comparison.dominance.wins)
    figures = [
        [f"{wins[test.ahead, test.behind]:,}", f"{wins[test.behind, test.ahead]:,}"]
        for test in pooled.tests
    ]
    note = "Wins and losses count the single instances on which the two differ significantly."
    note += LEADER_ONLY if len(pooled.labels) > MOST_SETTINGS_PAIRED else ""
    title = f"Tests over the {len(pooled.compared):,} instances{qualifier}"
    return _tests(title, pooled.tests, ["wins", "losses"], figures, note)


def _tests(
    title: str,
    tests: Sequence[PairwiseTest],
    headers: list[str],
    figures: list[list[str]],
    note: str,
) -> ReportTable:
    rows = [
        [
            *(test.ahead, test.behind, *each, show_p(test.p), show_p(test.corrected)),
            "significant" if test.is_significant else "not significant",
        ]
        for test, each in zip(tests, figures, strict=True)
    ]
    strong = frozenset(row for row, test in enumerate(tests) if test.is_significant)
    headers = ["ahead", "behind", *headers, "p", "Holm's p", "at 5%"]
    return ReportTable(title, headers, rows, note.strip(), text_columns=2, strong=strong)


def ranking_table(pooled: PooledComparison, qualifier: str = "") -> ReportTable | None:
    """Return the settings' mean ranks, or None unless two instances have runs of every setting."""
    if len(pooled.complete) < 2:
        return None
    losses = Counter(
        label for comparison in pooled.compared for label in comparison.dominance.losers
    )
    excesses = {"mean excess %": pooled.mean_excesses, "median excess %": pooled.median_excesses}
    figure = "mean or median"
    if pooled.criteria == {EVALUATIONS}:
        excesses, figure = {"ERT excess %": pooled.mean_excesses}, "ERT"
    elif EVALUATIONS in pooled.criteria:
        figure += " (its ERT, where the target was reached)"
    columns = [
        {"mean rank": f"{pooled.mean_ranks[label]:.2f}"}
        | {name: show_percent(each[label]) for name, each in excesses.items()}
        | {"beaten on": f"{losses[label]:,}"}
        for label in pooled.labels
    ]
    title = f"Mean ranks across {len(pooled.complete):,} instances{qualifier}"
    title += f", with {pooled.name}" if pooled.name else ""
    note = (
        f"Rank 1 is the best. The excess is how far a setting's {figure} lies above the "
        "instance's lowest, averaged over the instances. “Beaten on” counts the instances on which "
        "another setting significantly beats it."
    )
    return _settings_table(title, pooled.labels, columns, pooled.dominance, note)


def instances_table(pooled: PooledComparison) -> ReportTable:
    """Return a table with a row for each instance, and a column for each setting if they fit."""
    figures = name_figures({comparison.criterion for comparison in pooled.comparisons})
    title = f"{figures[0].upper()}{figures[1:]} by instance"
    if len(pooled.labels) > MOST_COLUMNS:
        rows = [
            [each.name, *_list_best(each.dominance), _figure(each, None)]
            for each in pooled.comparisons
        ]
        headers = ["instance", "leader", "best", f"lowest {figures}"]
        note = "“Best” lists the leader and the settings that are not separated from it."
        return ReportTable(title, headers, rows, note, text_columns=3)
    rows = [
        [comparison.name, *(_figure(comparison, label) for label in pooled.labels)]
        for comparison in pooled.comparisons
    ]
    marks = frozenset(
        (row, 1 + pooled.labels.index(label))
        for row, comparison in enumerate(pooled.comparisons)
        for label in comparison.dominance.favoured
    )
    note = "Bold: the leader, and the settings that are not separated from it." if marks else ""
    return ReportTable(title, ["instance", *pooled.labels], rows, note, strong_fields=marks)


def name_figures(criteria: set[str]) -> str:
    """Name the statistic that summarises a setting under each of these criteria."""
    names = ("ERT" if each == EVALUATIONS else f"median {each}" for each in criteria)
    return " or ".join(sorted(names))


def _list_best(dominance: Dominance) -> tuple[str, str]:
    """Return the text of the leaders and of all the unbeaten settings."""

    def listed(labels: list[str]) -> str:
        return "; ".join(labels) if 0 < len(labels) <= 3 else f"{len(labels):,} settings"

    if not dominance.wins:
        return NOTHING, "no significant difference"
    return listed(dominance.leaders), listed(dominance.best)


def _figure(comparison: InstanceComparison, label: str | None) -> str:
    """Format the median or the ERT of one setting, or the lowest of all if `label` is None."""
    samples = [sample for sample in comparison.ranked if label in (None, sample.label)]
    if not samples:
        return NOTHING
    if comparison.criterion == EVALUATIONS:
        return show_count(min(sample.ert for sample in samples))
    return show_length(min(sample.summary.median for sample in samples), comparison.lowest.mean)
