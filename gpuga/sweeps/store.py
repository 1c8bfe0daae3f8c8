"""The SQLite database that holds a sweep's runs. Sweeps write it, and reports read it.

schema.sql has the tables, whose released names call a configuration a "cell". The database uses a
rollback journal, since write-ahead logging is unsafe on a cluster's shared disk.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

import numpy as np

from gpuga.errors import GpugaError, InputError
from gpuga.formats.files import check_writable
from gpuga.locks import HeldLock
from gpuga.search.result import history_type
from gpuga.sweeps.contents import (
    HISTORY_POINTS,
    Configuration,
    Failure,
    OptimumBounds,
    ProblemKey,
    Row,
    Run,
    SweepPlan,
    tour_type,
)
from gpuga.sweeps.database import connect_reader, connect_writer
from gpuga.version import VERSION

STORE_NAME = "sweep.sqlite"
FORMAT = 3
APPLICATION = int.from_bytes(b"gpga")
PAGE_RUNS = 256
CONFIGURATION_COLUMNS = [field.name for field in fields(Configuration)]
JSON_COLUMNS = ("settings", "axes", "measures")
# The columns that format 3 added, with their tables and types. An older store reads them as NULL.
FORMAT_3_COLUMNS = {
    "history_points": ("sweep", "INTEGER"),
    "name": ("cells", "TEXT"),
    "measures": ("cells", "TEXT"),
    "lower_bound": ("cells", "NUMERIC"),
    "objective": ("runs", "REAL"),
}
RUN_FACTS = [field.name for field in fields(Run) if field.name not in ("tour", "history")]


class Store:
    """An open store. Queries see only the configurations and seeds of the latest spec."""

    def __init__(self, connection: sqlite3.Connection, version: int, lock: HeldLock | None) -> None:
        self._connection, self._version, self._lock = connection, version, lock
        self.plan = self._read_plan()

    @property
    def has_lost_lock(self) -> bool:
        return self._lock is not None and self._lock.is_lost

    def adopt(self, plan: SweepPlan) -> None:
        """Record the plan as the latest spec, and forget failures so that they are retried."""
        rows = [
            {**vars(configuration), "position": position}
            | {name: json.dumps(getattr(configuration, name)) for name in JSON_COLUMNS}
            | {name: _to_sql(getattr(configuration, name)) for name in ("optimum", "lower_bound")}
            for position, configuration in enumerate(plan.configurations)
        ]
        with self._transaction() as connection:
            connection.execute("DELETE FROM failures")
            connection.execute("DELETE FROM sweep")
            about = (plan.title, plan.paper, plan.seeds.start, len(plan.seeds), plan.history_points)
            connection.execute("INSERT INTO sweep VALUES (?, ?, ?, ?, ?)", about)
            connection.execute("UPDATE cells SET position = NULL")
            columns, values = ", ".join(rows[0]), ", ".join(f":{name}" for name in rows[0])
            connection.executemany(f"REPLACE INTO cells ({columns}) VALUES ({values})", rows)
        self.plan = plan

    @property
    def first_format(self) -> int:
        """The format in which the store was created, before any upgrade."""
        if self._version < 3:
            return self._version
        return int(self._connection.execute("SELECT format FROM origin").fetchone()[0])

    def inherited(self) -> set[str]:
        """Return the keys of the configurations that gpuga 0.1.0 stored."""
        return {key for (key,) in self._connection.execute("SELECT cell FROM claims").fetchall()}

    def claim(self, former_key: str, key: str) -> bool:
        """Return whether the runs that gpuga 0.1.0 stored under `former_key` belong to `key`.

        A former key does not cover what a user's selection reads or imports. The first key to ask
        is therefore recorded as the owner, and a later change to the user's code is noticed.
        """
        with self._transaction() as connection:
            pair = (key, former_key)
            connection.execute("UPDATE claims SET key = ? WHERE cell = ? AND key IS NULL", pair)
            query = "SELECT 1 FROM claims WHERE key = ? AND cell = ?"
            return bool(connection.execute(query, pair).fetchall())

    def add(self, rows: Sequence[Row], failures: Mapping[tuple[str, int], str]) -> None:
        """Commit finished runs, and the messages of failed runs by key and seed."""
        with self._transaction() as connection:
            statement = f"INSERT INTO runs VALUES (?{', ?' * len(fields(Run))})"
            connection.executemany(statement, map(_storable, rows))
            failed = ((*run, message) for run, message in failures.items())
            connection.executemany("INSERT INTO failures VALUES (?, ?, ?)", failed)

    def bounds(self) -> dict[ProblemKey, OptimumBounds]:
        query = "SELECT digest, route, lower_bound, upper_bound, proved, time_limit FROM bounds"
        return {
            (digest, route): OptimumBounds(_from_sql(lower), _from_sql(upper), bool(proved), limit)
            for digest, route, lower, upper, proved, limit in self._connection.execute(query)
        }

    def add_bounds(self, key: ProblemKey, bounds: OptimumBounds) -> None:
        row = (*key, *map(_to_sql, astuple(bounds)), VERSION)
        with self._transaction() as connection:
            connection.execute("REPLACE INTO bounds VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def count(self, configuration: Configuration) -> int:
        return int(self._select("count(*)", configuration)[0][0])

    def count_all(self) -> int:
        """Count all stored runs, including those of earlier specs."""
        return int(self._connection.execute("SELECT count(*) FROM runs").fetchone()[0])

    def missing_seeds(self, configuration: Configuration) -> list[int]:
        finished = {seed for (seed,) in self._select("seed", configuration)}
        return [seed for seed in self.plan.seeds if seed not in finished]

    def facts(self, configuration: Configuration) -> Iterator[dict[str, Any]]:
        """Yield each run without its tour and history, in the order of the seeds."""
        for row in self.plain_facts(configuration):
            yield dict(zip(RUN_FACTS, row, strict=True))

    def plain_facts(self, configuration: Configuration) -> Iterator[tuple[Any, ...]]:
        """Yield the values of `facts` as tuples, in the order of RUN_FACTS."""
        return self._pages(RUN_FACTS, configuration)

    def runs(self, configuration: Configuration) -> Iterator[Run]:
        columns = [field.name for field in fields(Run)]
        kind = history_type(configuration.settings["diversity"], configuration.measures)
        for row in self._pages(columns, configuration):
            values = dict(zip(columns, row, strict=True))
            values["tour"] = np.frombuffer(values["tour"], tour_type(configuration.cities))
            values["history"] = np.frombuffer(values["history"], kind)
            yield Run(**values)

    def distinct(self, column: str) -> list[str]:
        """Return the distinct values of a column of `runs`, sorted."""
        keys = "SELECT key FROM cells WHERE position IS NOT NULL"
        query = (
            f"SELECT DISTINCT {column} FROM runs WHERE cell IN ({keys}) AND seed BETWEEN ? AND ?"
        )
        bounds = (self.plan.seeds[0], self.plan.seeds[-1])
        return sorted(value for (value,) in self._connection.execute(query, bounds).fetchall())

    def failures(self) -> list[Failure]:
        # SQLite takes the message from the row that has the least seed.
        query = "SELECT cell, count(*), min(seed), message FROM failures GROUP BY cell"
        found = {key: rest for key, *rest in self._connection.execute(query)}
        return [
            Failure(configuration, *found[configuration.key])
            for configuration in self.plan.configurations
            if configuration.key in found
        ]

    def _transaction(self) -> sqlite3.Connection:
        if self.has_lost_lock:
            raise GpugaError(
                "this sweep has lost the lease on its folder, as happens if another sweep starts "
                "there while this one is suspended. It has stopped so as not to damage the store. "
                "Give the same command again to run the rest."
            )
        return self._connection

    def _select(
        self, columns: str, configuration: Configuration, skip: int = 0, limit: int = -1
    ) -> list[Any]:
        """Fetch all matching rows at once, since an open cursor would block a running sweep."""
        query = f"SELECT {columns} FROM runs WHERE cell = ? AND seed BETWEEN ? AND ? ORDER BY seed"
        bounds = (self.plan.seeds[skip], self.plan.seeds[-1], limit)
        return self._connection.execute(f"{query} LIMIT ?", (configuration.key, *bounds)).fetchall()

    def _pages(self, columns: list[str], configuration: Configuration) -> Iterator[tuple[Any, ...]]:
        """Yield runs, fetching a page at a time. `columns` must start with seed and length."""
        seeds, skip = self.plan.seeds, 0
        while skip < len(seeds) and (
            page := self._select(self._readable(columns), configuration, skip, PAGE_RUNS)
        ):
            for row in page:
                yield (row[0], int(row[1]), *row[2:]) if isinstance(row[1], str) else row
            skip = page[-1][0] - seeds.start + 1

    def _readable(self, columns: Sequence[str]) -> str:
        """Return the SQL list of these columns, with NULL for those that this format lacks."""
        lacking = FORMAT_3_COLUMNS if self._version < 3 else {}
        return ", ".join("NULL" if column in lacking else column for column in columns)

    def _read_plan(self) -> SweepPlan:
        columns = self._readable(["title", "paper", "first_seed", "runs", "history_points"])
        about = self._connection.execute(f"SELECT {columns} FROM sweep").fetchone()
        title, paper, seed, runs, points = about or ("Sweep", None, 1, 1, None)
        columns = self._readable(CONFIGURATION_COLUMNS)
        query = f"SELECT {columns} FROM cells WHERE position IS NOT NULL ORDER BY position"
        configurations = []
        for row in self._connection.execute(query).fetchall():
            values = dict(zip(CONFIGURATION_COLUMNS, row, strict=True))
            values |= {name: json.loads(values[name] or "[]") for name in JSON_COLUMNS}
            values["measures"] = tuple(values["measures"])
            configurations.append(Configuration(**values))
        seeds = range(seed, seed + runs)
        return SweepPlan(title, paper, seeds, configurations, points or HISTORY_POINTS)


def _storable(row: Row) -> Sequence[Any]:
    return row if row[2] < 2**63 else (*row[:2], _to_sql(row[2]), *row[3:])


def _to_sql(length: float | None) -> float | str | None:
    """Store a length as text if it is an integer too large for SQLite."""
    return str(length) if isinstance(length, int) and length >= 2**63 else length


def _from_sql(length: Any) -> Any:
    return int(length) if isinstance(length, str) else length


@contextmanager
def open_store(folder: Path, write: bool = False) -> Iterator[Store]:
    """Open the store in a sweep's folder. There may be one writer and any number of readers."""
    path = folder / STORE_NAME
    if write:
        _make_folder(folder)
    elif not path.is_file():
        raise InputError(f"{folder} holds no {STORE_NAME}. Give the --out folder of a sweep.")
    try:
        with ExitStack() as stack:
            if write:
                connection, lock = stack.enter_context(connect_writer(path))
            else:
                connection, lock = stack.enter_context(connect_reader(path)), None
            yield Store(connection, _check_format(connection, path, write), lock)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            raise _unusable(path, "is damaged, or is not a gpuga store") from None
        raise GpugaError(
            f"could not use {path}: {error}. The runs finished so far are safe in it."
        ) from None


def keeps_former_defaults(folder: Path) -> bool:
    """Return whether the folder has a store that gpuga 0.2.0 or an earlier version began."""
    try:
        with open_store(folder) as store:
            return store.first_format < 3
    except InputError:  # opening it for writing will create a missing store, or refuse a bad one
        return False


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
    check_writable(folder / STORE_NAME)


def _check_format(connection: sqlite3.Connection, path: Path, write: bool) -> int:
    """Return the store's format, after creating or upgrading the tables for a writer."""
    application, version, tables = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "schema_version")
    )
    is_new = write and not tables and not application
    if not is_new and application != APPLICATION:
        raise _unusable(path, "is not a gpuga store")
    if version > FORMAT:
        raise _unusable(path, f"has format {version}, which needs a newer gpuga")
    if write and (is_new or version < FORMAT):
        _upgrade(connection, 0 if is_new else version)
        return FORMAT
    return int(version)


def _upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Bring a store of this format, or an empty database for 0, up to date in one transaction."""
    steps = [f"PRAGMA application_id = {APPLICATION};", f"PRAGMA user_version = {FORMAT};"]
    if version:
        steps += [
            f"ALTER TABLE {table} ADD COLUMN {column} {kind};"
            for column, (table, kind) in FORMAT_3_COLUMNS.items()
        ]
    steps.append(Path(__file__).with_name("schema.sql").read_text(encoding="ascii"))
    steps.append(f"INSERT INTO origin VALUES ({version or FORMAT});")
    if version == 1:
        steps.append("INSERT OR IGNORE INTO claims SELECT key, NULL FROM cells;")
    connection.executescript("\n".join(["BEGIN;", *steps, "COMMIT;"]))


def _unusable(path: Path, cause: str) -> InputError:
    return InputError(f"{path} {cause}. It was left as it is: use another folder.")
