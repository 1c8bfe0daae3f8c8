"""The `Report` class that `gpuga.report` returns, with its JSON and notebook forms."""

import math
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from gpuga.reports.analysis import Analysis
from gpuga.reports.claims import Reproduction
from gpuga.reports.comparisons import InstanceComparison, PairwiseTest, PooledComparison
from gpuga.reports.samples import Sample
from gpuga.reports.tables import ReportTable
from gpuga.sweeps.contents import released_alias
from gpuga.sweeps.results import html_table

MOST_TABULATED = 100  # instances that get a table of their own on the page and the terminal


@dataclass(frozen=True, repr=False)
class Report:
    """The statistical report on a sweep, as `gpuga.report` returns it.

    Attributes
    ----------
    title : str
        The sweep's title.
    scope : str
        A sentence that says how many runs were made, by which versions and on which devices.
    conclusion : list of str
        The headline, followed by the sentences that support it.
    caveats : list of str
        Warnings about missing or failed runs, and about unequal budgets.
    leader : str or None
        The label of the best-ranked setting among those that no other significantly beats. None
        if no two settings differ significantly, if several tie exactly for the lead, or if the
        sweep poses several kinds of problem.
    best : list of str
        The labels of all the settings that no other significantly beats: the leader, and those
        that are not separated from it. Empty if no two settings differ significantly.
    comparisons : list
        For each instance, the settings' samples and the tests between them. `as_dict` gives the
        same figures as plain data.
    summaries : list
        A table for each instance, with a `title`, `headers` and `rows` of text.
    ranking : table or None
        The settings' mean ranks over the instances. None with a single instance, or with several
        kinds of problem.
    reproduction : object or None
        For a paper's experiment, its `claims`, each with a `text` and a `verdict`.
    page : pathlib.Path or None
        The path of report.html, or None if the folder could not be written to.
    analysis : object
        All the tests, including those pooled over the instances.

    Examples
    --------
    >>> import gpuga
    >>> report = gpuga.report("answer")  # doctest: +SKIP
    >>> print(report.conclusion[0])  # doctest: +SKIP
    “tournament” gives significantly shorter tours than “random” on berlin52.
    >>> report.leader  # doctest: +SKIP
    'tournament'
    """

    title: str
    scope: str
    conclusion: list[str]
    caveats: list[str]
    comparisons: list[InstanceComparison]
    summaries: list[ReportTable]
    ranking: ReportTable | None
    reproduction: Reproduction | None
    page: Path | None
    analysis: Analysis

    @property
    def best(self) -> list[str]:
        """The labels of the unbeaten settings, or an empty list if no test is significant."""
        return self.analysis.best

    @property
    def leader(self) -> str | None:
        """The label of the best-ranked unbeaten setting, or None if there is no single leader."""
        return self.analysis.leader

    @property
    def opening(self) -> list[str]:
        """The sentences to show first: the verdicts for a paper, and otherwise the conclusion."""
        return self.reproduction.conclusion if self.reproduction else self.conclusion

    def as_dict(self) -> dict[str, Any]:
        """Return the report as plain data, which is what `gpuga report --json` prints."""
        claims = self.reproduction.claims if self.reproduction else []
        equal_budgets = list(self.analysis.equal_budgets.values())
        return {
            "title": self.title,
            "scope": self.scope,
            "conclusion": self.conclusion,
            "caveats": self.caveats,
            "best": self.best,
            "leader": self.leader,
            **_describe_comparisons(self.analysis.pooled_comparisons),
            "equal_evaluations": _describe_comparisons(equal_budgets) if equal_budgets else None,
            "claims": [{"claim": each.wording, "verdict": each.verdict} for each in claims],
            "page": str(self.page) if self.page else None,
        }

    def __repr__(self) -> str:
        return "\n".join([f"Report: {self.title}", self.scope, *self.caveats[:3], self.opening[0]])

    def _repr_html_(self) -> str:
        lines = [self.scope, *self.caveats[:3], *self.opening[:3]]
        html = f"<h3>{escape(self.title)}</h3>" + "".join(f"<p>{escape(e)}</p>" for e in lines)
        if table := self.ranking or next(iter(self.summaries), None):
            html += html_table(table.title, table.headers, table.rows, len(table.rows))
        return html + (f"<p>The full report is {escape(str(self.page))}.</p>" if self.page else "")

    contests = released_alias("comparisons")
    standings = released_alias("ranking")
    verdict = released_alias("analysis")


def _describe_comparisons(pooled_comparisons: list[PooledComparison]) -> dict[str, Any]:
    comparisons = [
        {
            "instance": comparison.configuration.instance,
            "name": comparison.name,
            "problem": pooled.name,
            "measure": comparison.criterion,
            "best": comparison.dominance.best,
            "leader": comparison.dominance.leader,
            "settings": [_describe_sample(sample) for sample in comparison.ranked],
            "tests": [_describe_test(pair) for pair in comparison.pairs],
        }
        for pooled in pooled_comparisons
        for comparison in pooled.comparisons
    ]
    overall = [
        {
            "problem": pooled.name,
            "best": pooled.dominance.best,
            "leader": pooled.dominance.leader,
            "mean_ranks": pooled.mean_ranks,
            "tests": [_describe_test(test) for test in pooled.tests],
        }
        for pooled in pooled_comparisons
        if pooled.tests
    ]
    return {"contests": comparisons, "overall": overall}


def _describe_sample(sample: Sample) -> dict[str, Any]:
    has_target = sample.configuration.settings.get("target") is not None
    return {
        "label": sample.label,
        **{name: _finite(value) for name, value in vars(sample.summary).items()},
        "evaluations": float(sample.evaluations.mean()),
        "success_rate": float(sample.reached.mean()) if has_target else None,
        "ert": _finite(sample.ert),
    }


def _finite(value: Any) -> Any:
    """Replace infinity by None, since JSON has no such number."""
    if isinstance(value, tuple):
        return tuple(map(_finite, value))
    return None if value == math.inf else value


def _describe_test(test: PairwiseTest) -> dict[str, Any]:
    names = ("ahead", "behind", "p", "corrected")
    return {name: getattr(test, name) for name in names} | {"significant": test.is_significant}
