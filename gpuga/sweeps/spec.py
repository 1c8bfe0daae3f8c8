"""Read a sweep's spec from TOML or a dictionary, and check its keys and its size.

`gpuga.sweep` calls `read_spec`. The values of settings are checked later, in `jobs`.
"""

import logging
import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.settings.checks import FLAG, SEED, number, one_of, suggestion, whole_number
from gpuga.settings.operators import ROLES
from gpuga.settings.options import PROOF_SECONDS, READING, ROUTE, SEARCH, Options, option_names
from gpuga.settings.presets import PAPERS
from gpuga.sweeps.contents import HISTORY_POINTS

MOST_RUNS = 1_000_000
MOST_CONFIGURATIONS = 100_000
MOST_HISTORY_POINTS = 1_000_000
LARGEST_SPEC_BYTES = 2**20

PROOF_KEYS = ("prove", "proof_time_limit")  # at the top of the spec, or under [settings]
TOP_KEYS = (
    *("instances", "runs", "seed", "title", "paper", "history_points"),
    *PROOF_KEYS,
    *("settings", "grid"),
)
READING_KEYS = option_names(READING)
INSTANCE_KEYS = ("path", "name", "optimum", *READING_KEYS)
SETTING_KEYS = (*option_names(SEARCH, ROUTE), "target_gap", "batch")
# Where each key belongs, for the message about a misplaced key.
KEY_LOCATIONS = {
    **dict.fromkeys(SETTING_KEYS, "under [settings] or [grid]"),
    **dict.fromkeys(READING_KEYS, "under [settings], or in an instance's own table"),
    **dict.fromkeys(TOP_KEYS, "at the top of the spec, before any [table]"),
    **dict.fromkeys(("device", "threads", "workers", "scheduler"), "on the command line"),
    "name": "in a [[grid]], whose settings it names. The spec's own name is its title",
}

SpecLike = str | PathLike[str] | Mapping[str, Any]

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class InstanceEntry:
    """One entry of the spec's `instances`."""

    path: str  # or a TSPLIB name, or a glob
    name: str | None
    optimum: float | None
    reading: dict[str, Any] = field(default_factory=dict)  # the options of `read` that are given


@dataclass(frozen=True)
class Spec:
    """A parsed spec. docs/guides/sweeps.md describes its keys."""

    title: str
    paper: str | None
    folder: Path  # relative paths start here
    sources: list[InstanceEntry]
    seeds: range
    settings: dict[str, Any]
    grids: list[dict[str, list[Any]]]
    history_points: int
    proof_time_limit: float | None  # in seconds for each instance, or None without `prove`


def read_spec(spec: SpecLike | Spec) -> Spec:
    """Parse a TOML file, or a dictionary of the same shape."""
    if isinstance(spec, Spec):
        return spec
    if isinstance(spec, Mapping):
        return parse_spec(spec, Path.cwd(), "Sweep")
    if not isinstance(spec, str | PathLike):
        raise InputError(f"a spec is a path or a dictionary, not {type(spec).__name__}.")
    path = Path(spec)
    return parse_spec(read_toml(path), path.absolute().parent, path.stem)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_SPEC_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the spec {path}: {error.strerror}.") from None
    if len(data) > LARGEST_SPEC_BYTES:
        raise InputError(f"{path} is over 1 MiB, which is too large for a spec.")
    try:
        return tomllib.loads(data.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"the spec {path} is not valid TOML: {error}.") from None


def parse_spec(document: Mapping[str, Any], folder: Path, title: str) -> Spec:
    _check_keys(document, TOP_KEYS, "the spec")
    runs = whole_number(1).check("runs", document.get("runs", 10))
    seed = SEED.check("seed", document.get("seed", 1))
    settings = _flatten(
        document.get("settings", {}), "[settings]", (*SETTING_KEYS, *READING_KEYS, *PROOF_KEYS)
    )
    proof = {key: settings.pop(key, document.get(key)) for key in PROOF_KEYS}
    reading = {key: settings.pop(key, None) for key in READING_KEYS}
    sources = [_source(each, reading) for each in _listed(document.get("instances", []))]
    if not sources:
        raise InputError('the spec has no instances. Add, say, instances = ["berlin52"].')
    grids = [_grid(each) for each in _listed(document.get("grid", {}))] or [{}]
    for key, value in settings.items():
        if isinstance(value, list | range | np.ndarray) and key not in ("initial", "measures"):
            raise InputError(f"{key} has a list of values, so it belongs under [grid].")
        if all(key in grid for grid in grids):
            logger.warning("%s under [settings] is overridden by the grid.", key)
    check_size(len(sources) * sum(math.prod(map(len, grid.values())) for grid in grids), runs)
    SEED.check("seed + runs - 1", seed + runs - 1)
    paper = one_of(*PAPERS).check("paper", document["paper"]) if "paper" in document else None
    title = str(document.get("title", title))
    points = document.get("history_points", HISTORY_POINTS)
    points = whole_number(2, MOST_HISTORY_POINTS).check("history_points", points)
    seeds, proof_seconds = range(seed, seed + runs), _proof_seconds(**proof)
    return Spec(title, paper, folder, sources, seeds, settings, grids, points, proof_seconds)


def _proof_seconds(prove: Any, proof_time_limit: Any) -> float | None:
    if prove is None or not FLAG.check("prove", prove):
        if prove is None and proof_time_limit is not None:
            raise InputError(
                "proof_time_limit is the time for each proof, so it needs prove = true."
            )
        return None
    if proof_time_limit is None:
        return PROOF_SECONDS
    kind = number("of seconds, above 0", lambda seconds: seconds > 0)
    return float(kind.check("proof_time_limit", proof_time_limit))


def check_size(configurations: int, runs: int) -> None:
    if configurations > MOST_CONFIGURATIONS or configurations * runs > MOST_RUNS:
        raise InputError(
            f"the spec asks for {configurations * runs:,} runs ({runs:,} for each of "
            f"{configurations:,} configurations), and the limit is {MOST_RUNS:,} runs in "
            f"{MOST_CONFIGURATIONS:,} configurations. Split it into several sweeps."
        )


def _check_keys(keys: Iterable[Any], known: tuple[str, ...], where: str) -> None:
    for key in map(str, keys):
        if key in known:
            continue
        if key in KEY_LOCATIONS:
            raise InputError(f"{key} does not go in {where}: it belongs {KEY_LOCATIONS[key]}.")
        raise InputError(
            f"unknown key {key!r} in {where}.{suggestion(key, known)} "
            f"The keys there are {', '.join(known)}."
        )


def _listed(value: Any) -> list[Any]:
    """Return one value or many as a list of Python values, so that NumPy's give the same keys."""
    if isinstance(value, range) and value[MOST_RUNS:]:
        raise InputError(f"{value} has over {MOST_RUNS:,} values, which is too many for a sweep.")
    is_many = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    return [_as_python(each) for each in (value if is_many else [value])]


def _as_python(value: Any) -> Any:
    if isinstance(value, np.floating):
        return float(str(value))  # so that float32's 0.1 is 0.1
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _flatten(table: Any, where: str, known: tuple[str, ...]) -> dict[str, Any]:
    """Flatten nested tables to dotted keys, since TOML nests an unquoted `selection.p`."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of key = value lines, not {table!r}.")
    flat = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": each for inner, each in value.items()})
        else:
            flat[str(key)] = value
    _check_keys((key.partition(".")[0] for key in flat), known, where)
    for key in flat:
        if "." in key and key.partition(".")[0] not in (*ROLES, "objective"):
            raise InputError(f"{key}: only {', '.join(ROLES)} and objective have parameters.")
    return flat


def _grid(table: Any) -> dict[str, list[Any]]:
    flat = _flatten(table, "[grid]", (*SETTING_KEYS, "name"))
    if "name" in flat and not (isinstance(flat["name"], str) and flat["name"].strip()):
        raise InputError(
            f"name in [grid] must be one piece of text, not {flat['name']!r}. To name several "
            "settings, give each a [[grid]] of its own."
        )
    grid = {key: _listed(values) for key, values in flat.items()}
    for key, values in grid.items():
        if not values:
            raise InputError(f"{key} in [grid] has no values. Give it some, or leave it out.")
    return grid


def _source(entry: Any, reading: dict[str, Any]) -> InstanceEntry:
    table = dict(entry) if isinstance(entry, Mapping) else {"path": entry}
    _check_keys(table, INSTANCE_KEYS, "an instance")
    if not isinstance(table.get("path"), str | PathLike):
        raise InputError(
            f"an instance is a path, a TSPLIB name or a table with a path, not {entry!r}."
        )
    name = table.get("name")
    options = Options.of({key: (reading | table).get(key) for key in READING_KEYS}).given(READING)
    if "columns" in options:
        options["columns"] = ",".join(map(str, _listed(options["columns"])))
    if isinstance(options.get("stops"), list):  # labels, as on the command line
        options["stops"] = list(map(str, options["stops"]))
    if "metric" in options:
        options["metric"] = str(options["metric"])
    optimum = table.get("optimum")
    if optimum is not None:
        optimum = number("above 0", lambda length: length > 0).check("optimum", optimum)
        optimum = int(optimum) if optimum.is_integer() else optimum  # as the store returns it
    return InstanceEntry(
        path=fspath(table["path"]),
        name=None if name is None else str(name),
        optimum=optimum,
        reading={key: _as_python(value) for key, value in options.items()},
    )
