"""Write the results of `solve_many` to one file: .csv, .jsonl, .npz or .txt."""

import csv
import io
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, atomic_write, check_writable, spreadsheet_text
from gpuga.many.inputs import Inputs
from gpuga.many.results import Results
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.search.result import BOUND_FIELDS

CSV_COLUMNS = (
    *("name", "cities", "length", "reference", "reference_gap"),
    *("generations", "evaluations", "seed", "stop_reason", "tour"),
)


def result_record(results: Results, position: int) -> dict[str, Any]:
    """One result as `gpuga solve --json` prints it, plus any reference length and the gap to it."""
    result, reference = results[position], float(results.references[position])
    record = result.as_json()
    if not result.tour:
        record |= {"length": None, "cities": int(results.cities[position])}
        record["error"] = results.failures.get(position, "interrupted before it began")
    if not math.isnan(reference):
        gap = 100 * (result.length / reference - 1) if result.tour and reference else None
        record |= {"reference": reference, "reference_gap": gap}
    return record


def _has_bounds(results: Results) -> bool:
    """Whether bounds were asked for, even if time ran out before the first."""
    return "Proved" in results.facts()


def _write_json_lines(file: BinaryIO, results: Results, _: Inputs) -> None:
    for position in range(len(results)):
        file.write(json.dumps(result_record(results, position)).encode() + b"\n")


def _write_csv(file: BinaryIO, results: Results, _: Inputs) -> None:
    text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
    columns: tuple[str, ...] = (
        (*CSV_COLUMNS, *BOUND_FIELDS) if _has_bounds(results) else CSV_COLUMNS
    )
    columns += ("objective",) * (results.objectives is not None)
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for position in range(len(results)):
        row = result_record(results, position)
        tour = " ".join(str(city + 1) for city in row["tour"])
        writer.writerow(row | {"name": spreadsheet_text(row["name"]), "tour": tour})
    text.detach()


def _write_arrays(file: BinaryIO, results: Results, _: Inputs) -> None:
    tours = results.tours
    if isinstance(tours, list):
        padded = np.full((len(results), results.cities.max()), -1, np.int32)
        padded[np.arange(padded.shape[1]) < results.cities[:, None]] = np.concatenate(tours)
        tours = padded
    arrays = {name: getattr(results, name) for name in ("lengths", "cities", "seeds", "references")}
    if _has_bounds(results):
        arrays |= {"lower_bounds": results.lower_bounds, "proved": results.proved}
    if results.objectives is not None:
        arrays["objectives"] = results.objectives
    np.savez(file, tours=tours, **arrays)


def _write_text(file: BinaryIO, results: Results, inputs: Inputs) -> None:
    """One problem a line: x1 y1 x2 y2 ..., the word "output", and the closed 1-based tour."""
    for position, tour in enumerate(results.tours):
        words = list(map(repr, inputs.problem(position).values.ravel().tolist()))
        if tour[0] >= 0:
            words += ["output", *map(str, (tour + 1).tolist()), str(tour[0] + 1)]
        file.write(" ".join(words).encode() + b"\n")


WRITERS: dict[str, Callable[[BinaryIO, Results, Inputs], None]] = {
    ".csv": _write_csv,
    ".jsonl": _write_json_lines,
    ".npz": _write_arrays,
    ".txt": _write_text,
}


def check_export(path: PathLike, problems: list[Problem], is_open: bool) -> None:
    """Raise an error before the search if the results could not be written to `path`."""
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise InputError(f"cannot write {path}: the output must end in {', '.join(WRITERS)}.")
    for problem in problems if suffix == ".txt" else ():
        if problem.metric == EXPLICIT or problem.values.shape[1] != 2 or is_open:
            raise InputError(
                f"cannot write {path}: that format holds only closed tours of points with two "
                f"coordinates, unlike {problem.name}. Write .csv, .jsonl or .npz."
            )
    check_writable(path)


def export(path: PathLike, results: Results, inputs: Inputs) -> None:
    with atomic_write(path) as file:
        WRITERS[Path(path).suffix.lower()](file, results, inputs)
