"""What a device is offered, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path

from gpuga.problem.route import Route
from gpuga.settings.settings import Settings
from gpuga.sweeps.batch_size import Timing
from gpuga.sweeps.contents import Row

# An encoding can be large, so it travels apart, under its problem's digest and its route.
EncodingName = tuple[str, Route]


@dataclass(frozen=True)
class Share:
    """Some seeds of one cell."""

    key: str
    encoding: EncodingName
    initial: tuple[int, ...] | None
    seeds: list[int]


@dataclass(frozen=True)
class Task:
    """An offer of runs under one setting. The device takes as many as suit it, from the front."""

    settings: Settings
    shares: list[Share]
    pace: float | None  # a run's share of the latest batch of its kind, in seconds
    timing: Timing

    def __len__(self) -> int:
        return sum(len(share.seeds) for share in self.shares)

    @property
    def first(self) -> tuple[str, int]:
        return self.shares[0].key, self.shares[0].seeds[0]

    def checkpoint(self, folder: Path) -> Path:
        return folder / checkpoint_name(*self.first)


@dataclass
class Outcome:
    """A run that is in neither `rows` nor `failures` is still to do."""

    rows: list[Row] = field(default_factory=list)
    failures: dict[tuple[str, int], str] = field(default_factory=dict)  # by key and seed
    pace: float | None = None
    appetite: int | None = None  # how many runs the device would like next time
    # Some run failed the batch of so many shares, whose runs must each be tried alone.
    spoiled: int = 0
    unsaved: str | None = None  # why an unfinished run's checkpoint could not be written


def checkpoint_name(key: str, seed: int) -> str:
    return f"{key}-{seed}.npz"
