"""What a report holds, for the page and the terminal alike."""

from dataclasses import dataclass
from pathlib import Path

from gpuga.reports.claims import Reproduction
from gpuga.reports.comparisons import Contest
from gpuga.reports.tables import Table


@dataclass(frozen=True)
class Report:
    title: str
    scope: str  # how many runs, by which versions and on which devices
    conclusion: list[str]  # the headline, then its grounds
    caveats: list[str]  # runs that are missing or failed
    contests: list[Contest]
    summaries: list[Table]  # one for each contest
    standings: Table | None
    reproduction: Reproduction | None
    page: Path
