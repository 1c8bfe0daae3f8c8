"""The `SweepResult` that `gpuga.sweep` returns, and the writer of results.csv."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from pathlib import Path
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

from gpuga.errors import GpugaError
from gpuga.formats.files import atomic_write, spreadsheet_text
from gpuga.formats.syntax.table import CONTROL
from gpuga.sweeps.contents import Configuration, Failure, SweepPlan
from gpuga.sweeps.store import RUN_FACTS, Store, open_store

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped]

CSV_NAME = "results.csv"
PAGE_NAME = "report.html"
SHOWN_ROWS = 12  # in a notebook
# These settings' columns are renamed, because a run's own results have the same names.
RENAMED = {
    "generations": "generation_limit",
    "evaluations": "evaluation_limit",
    "objective": "objective_function",
}
RUN_COLUMNS = (*RUN_FACTS[:2], "gap", *RUN_FACTS[2:])


@dataclass(frozen=True)
class SweepResult:
    """The outcome of `sweep` or `reproduce`, and access to the stored runs.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that holds the store, results.csv and report.html.
    total : int
        The number of runs that the spec asks for.
    finished : int
        How many of those are stored, from this call or from earlier calls.
    ran : int
        How many of those this call made.
    failures : list
        An entry for each configuration (one instance under one setting) with failed runs. It has
        the `configuration`, the number of failed `runs`, and the `seed` and `message` of the first.

    Examples
    --------
    >>> import gpuga
    >>> result = gpuga.sweep({"instances": ["berlin52"], "runs": 3}, "answer")  # doctest: +SKIP
    >>> result.finished, result.failures  # doctest: +SKIP
    (3, [])
    >>> [row["seed"] for row in result.rows()]  # doctest: +SKIP
    [1, 2, 3]
    """

    folder: Path
    total: int
    finished: int
    ran: int
    failures: list[Failure]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Read the finished runs from the store, in the order of the spec and the seeds.

        Yields
        ------
        dict
            The columns of results.csv, plus the `tour` as a list of cities numbered from 0, and
            the stored points of the `history` as a structured array.

        Raises
        ------
        InputError
            If the folder no longer holds a readable store.
        """
        with open_store(self.folder) as store:
            parameters = _parameter_axes(store.plan)
            for configuration in store.plan.configurations:
                head = _configuration_columns(configuration, parameters)
                for run in store.runs(configuration):
                    extras = {"gap": configuration.gap(run.length), "tour": run.tour.tolist()}
                    yield head | vars(run) | extras

    def to_frame(self) -> "pandas.DataFrame":
        """Read the finished runs into a data frame.

        Returns
        -------
        pandas.DataFrame
            The rows and columns of results.csv.

        Raises
        ------
        GpugaError
            If pandas is not installed, or the folder no longer holds a readable store.
        """
        try:
            import pandas
        except ImportError:
            raise GpugaError("to_frame needs pandas: pip install pandas.") from None
        with open_store(self.folder) as store:
            frame = pandas.DataFrame(_records(store), columns=_header(store.plan))
        return frame.astype({"gap": float, "objective": float})

    def _repr_html_(self) -> str:
        with open_store(self.folder) as store:
            configurations = store.plan.configurations
            rows = [
                _overview(store, configuration) for configuration in configurations[:SHOWN_ROWS]
            ]
        failed = sum(failure.runs for failure in self.failures)
        caption = f"{self.finished:,} of {self.total:,} runs are in {self.folder}."
        caption += f" {failed:,} failed." if failed else ""
        headers = ["Instance", "Setting", "Runs", "Mean", "Median", "Best"]
        return html_table(caption, headers, rows, len(configurations))


def html_table(
    caption: str, headers: Sequence[str], rows: Sequence[Sequence[str]], total: int
) -> str:
    """Return the short table that a notebook shows for a `SweepResult` or a `Report`."""

    def line(tag: str, fields: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(field)}</{tag}>' for field in fields)}</tr>"

    body = "".join(line("td", row) for row in rows[:SHOWN_ROWS])
    more = f"<p>and {total - SHOWN_ROWS:,} more rows</p>" if total > SHOWN_ROWS else ""
    return f"<p>{escape(caption)}</p><table>{line('th', headers)}{body}</table>{more}"


def _overview(store: Store, configuration: Configuration) -> list[str]:
    lengths = [facts[configuration.minimised] for facts in store.facts(configuration)]
    figures = [f"{each(lengths):,.7g}" if lengths else "" for each in (fmean, median, min)]
    return [configuration.instance, configuration.label, f"{len(lengths):,}", *figures]


def write_csv(store: Store, folder: Path) -> None:
    """Write results.csv in the order of the spec and the seeds, whichever run finished first."""
    with atomic_write(folder / CSV_NAME) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
        writer = csv.writer(text)
        writer.writerow(map(_field, _header(store.plan)))
        writer.writerows(_records(store, _field))
        text.detach()


def _header(plan: SweepPlan) -> list[str]:
    return [*_configuration_columns(plan.configurations[0], _parameter_axes(plan)), *RUN_COLUMNS]


def _records(
    store: Store, shown: Callable[[Any], Any] = lambda value: value
) -> Iterator[list[Any]]:
    parameters = _parameter_axes(store.plan)
    for configuration in store.plan.configurations:
        head = [
            shown(value) for value in _configuration_columns(configuration, parameters).values()
        ]
        for seed, length, *rest in store.plain_facts(configuration):
            yield [*head, seed, length, configuration.gap(length), *rest]


def _parameter_axes(plan: SweepPlan) -> list[str]:
    return list(
        dict.fromkeys(
            key for configuration in plan.configurations for key in configuration.axes if "." in key
        )
    )


def _configuration_columns(configuration: Configuration, parameters: list[str]) -> dict[str, Any]:
    settings = {RENAMED.get(name, name): value for name, value in configuration.settings.items()}
    axes = {key: configuration.axes.get(key) for key in parameters}
    return (
        {"instance": configuration.instance, "source": configuration.source}
        | settings
        | axes
        | {key: getattr(configuration, key) for key in ("name", "optimum", "lower_bound")}
    )


@lru_cache(maxsize=1024, typed=True)
def _field(value: Any) -> Any:
    """Return a value as the CSV shows it, safe to open in a spreadsheet or a terminal."""
    if isinstance(value, bool):  # a flag that is off is left empty, like any other not given
        return "true" if value else None
    if not isinstance(value, str):
        return value
    # Tabs are kept: a tab may be the value of `separator`, and is harmless in a terminal.
    return spreadsheet_text(CONTROL.sub(lambda code: code[0] if code[0] == "\t" else "", value))
