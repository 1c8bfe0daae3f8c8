"""What a sweep's `Backlog` sends to a `Runner`, and what it gets back."""

from dataclasses import dataclass, field
from pathlib import Path

from gpuga.problem.route import Route
from gpuga.settings.settings import Settings
from gpuga.sweeps.batch_size import DurationLimits
from gpuga.sweeps.contents import Row

# An encoding can be large, so it is sent separately, under its problem's digest and its route.
EncodingKey = tuple[str, Route]


@dataclass(frozen=True)
class ConfigurationRuns:
    """Some of the seeds of one configuration."""

    key: str
    encoding: EncodingKey
    settings: Settings
    initial: tuple[int, ...] | None
    seeds: list[int]


@dataclass(frozen=True)
class BatchRequest:
    """Runs that may share a batch. The runner takes as many from the front as suit its device."""

    parts: list[ConfigurationRuns]
    seconds_per_run: float | None  # as measured on the latest batch with the same settings
    limits: DurationLimits
    history_points: int  # the most records of each run's history to keep

    def __len__(self) -> int:
        return sum(len(part.seeds) for part in self.parts)

    @property
    def settings(self) -> Settings:
        """The settings of the first run. Those of the others differ at most in the target."""
        return self.parts[0].settings

    @property
    def first_run(self) -> tuple[str, int]:
        """The configuration's key and the seed of the first run."""
        return self.parts[0].key, self.parts[0].seeds[0]

    def checkpoint_path(self, folder: Path) -> Path:
        """Return the file for the first run. Only a batch of one run has a checkpoint."""
        return folder / checkpoint_name(*self.first_run)


@dataclass
class BatchOutcome:
    """The answer to a request. A run that is in neither `rows` nor `failures` is offered again."""

    rows: list[Row] = field(default_factory=list)
    failures: dict[tuple[str, int], str] = field(default_factory=dict)  # by key and seed
    seconds_per_run: float | None = None
    batch_size: int | None = None  # the number of runs that the device wants next time
    # If the whole batch failed: how many of the request's parts must be retried one run at a time.
    failed_parts: int = 0
    checkpoint: bytes | None = None  # from a Dask worker: the checkpoint of an unfinished run
    checkpoint_failure: str | None = None  # why that checkpoint could not be written


def checkpoint_name(key: str, seed: int) -> str:
    return f"{key}-{seed}.npz"
