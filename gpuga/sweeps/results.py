"""A sweep's results as rows: for Python, and as results.csv."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpuga.formats.files import atomic_write, spreadsheet_text
from gpuga.sweeps.contents import Cell, Failure, Plan
from gpuga.sweeps.store import Store, open_store

CSV_NAME = "results.csv"
PAGE_NAME = "report.html"
RUN_COLUMNS = (
    *("seed", "length", "gap", "generations", "evaluations"),
    *("seconds", "stop_reason", "device", "version"),
)


@dataclass(frozen=True)
class SweepResult:
    folder: Path
    total: int  # runs in the spec
    finished: int  # by this call or by earlier ones
    ran: int  # by this call
    failures: list[Failure]

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of results.csv, each also with its `tour` and thinned `history`."""
        with open_store(self.folder) as store:
            parameters = _parameter_axes(store.plan)
            for cell in store.plan.cells:
                head = _cell_columns(cell, parameters)
                for run in store.runs(cell):
                    extras = {"gap": cell.gap(run.length), "tour": run.tour.tolist()}
                    yield head | vars(run) | extras


def write_csv(store: Store, folder: Path) -> None:
    """In the order of the spec and the seeds, whatever order the runs finished in."""
    parameters = _parameter_axes(store.plan)
    with atomic_write(folder / CSV_NAME) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
        writer = csv.writer(text)
        for position, cell in enumerate(store.plan.cells):
            columns = _cell_columns(cell, parameters)
            if position == 0:
                writer.writerow([*columns, *RUN_COLUMNS])
            head = [_field(value) for value in columns.values()]
            for facts in store.facts(cell):
                facts["gap"] = cell.gap(facts["length"])
                writer.writerow([*head, *(facts[name] for name in RUN_COLUMNS)])
        text.detach()


def _parameter_axes(plan: Plan) -> list[str]:
    return list(dict.fromkeys(key for cell in plan.cells for key in cell.axes if "." in key))


def _cell_columns(cell: Cell, parameters: list[str]) -> dict[str, Any]:
    # The column `generations` says how many were run.
    settings = {
        "generation_limit" if name == "generations" else name: value
        for name, value in cell.settings.items()
    }
    axes = {key: cell.axes.get(key) for key in parameters}
    return {"instance": cell.instance, "source": cell.source} | settings | axes


def _field(value: Any) -> Any:
    if isinstance(value, bool):  # a flag that is off is left empty, like any other not given
        return "true" if value else None
    return spreadsheet_text(value) if isinstance(value, str) else value
