"""What a report holds, for the page, the terminal, a notebook and JSON alike."""

import math
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from gpuga.reports.claims import Reproduction
from gpuga.reports.comparisons import Contest, League, Match
from gpuga.reports.samples import Sample
from gpuga.reports.tables import Table
from gpuga.reports.verdict import Verdict
from gpuga.sweeps.preview import html_table

MOST_TABULATED = 100  # contests with a table of their own on the page and the terminal


@dataclass(frozen=True, repr=False)
class Report:
    title: str
    scope: str  # how many runs, by which versions and on which devices
    conclusion: list[str]  # the headline, then its grounds
    caveats: list[str]  # runs that are missing or failed, and unequal budgets
    contests: list[Contest]
    summaries: list[Table]  # one for each contest
    standings: Table | None  # None also if the sweep poses several kinds of problem
    reproduction: Reproduction | None
    page: Path | None  # None if it could not be written
    verdict: Verdict

    @property
    def best(self) -> list[str]:
        """The labels of the settings that the headline favours; empty if none."""
        return self.verdict.best

    @property
    def opening(self) -> list[str]:
        """The sentences to show first: for a paper, those on its claims."""
        return self.reproduction.conclusion if self.reproduction else self.conclusion

    def as_dict(self) -> dict[str, Any]:
        """What `gpuga report --json` prints."""
        claims = self.reproduction.claims if self.reproduction else []
        rematches = list(self.verdict.rematches.values())
        return {
            "title": self.title,
            "scope": self.scope,
            "conclusion": self.conclusion,
            "caveats": self.caveats,
            "best": self.best,
            **_describe_round(self.verdict.leagues),
            "equal_evaluations": _describe_round(rematches) if rematches else None,
            "claims": [{"claim": each.wording, "verdict": each.verdict} for each in claims],
            "page": str(self.page) if self.page else None,
        }

    def __repr__(self) -> str:
        return "\n".join([f"Report: {self.title}", self.scope, *self.caveats[:3], self.opening[0]])

    def _repr_html_(self) -> str:
        lines = [self.scope, *self.caveats[:3], *self.opening[:3]]
        html = f"<h3>{escape(self.title)}</h3>" + "".join(f"<p>{escape(e)}</p>" for e in lines)
        if table := self.standings or next(iter(self.summaries), None):
            html += html_table(table.title, table.headers, table.rows, len(table.rows))
        return html + (f"<p>All of it is in {escape(str(self.page))}.</p>" if self.page else "")


def _describe_round(leagues: list[League]) -> dict[str, Any]:
    contests = [
        {
            "instance": contest.leader.configuration.instance,
            "name": contest.name,
            "problem": league.name,
            "measure": contest.measure,
            "best": contest.ruling.best,
            "settings": [_describe_sample(sample) for sample in contest.ranked],
            "tests": [_describe_match(pair) for pair in contest.pairs],
        }
        for league in leagues
        for contest in league.contests
    ]
    overall = [
        {
            "problem": league.name,
            "best": league.ruling.best,
            "mean_ranks": league.mean_ranks,
            "tests": [_describe_match(match) for match in league.matches],
        }
        for league in leagues
        if league.matches
    ]
    return {"contests": contests, "overall": overall}


def _describe_sample(sample: Sample) -> dict[str, Any]:
    has_target = sample.configuration.settings.get("target") is not None
    return {
        "label": sample.label,
        **vars(sample.summary),
        "evaluations": float(sample.evaluations.mean()),
        "success_rate": float(sample.reached.mean()) if has_target else None,
        "ert": sample.ert if math.isfinite(sample.ert) else None,
    }


def _describe_match(match: Match) -> dict[str, Any]:
    names = ("ahead", "behind", "p", "corrected")
    return {name: getattr(match, name) for name in names} | {"significant": match.is_significant}
