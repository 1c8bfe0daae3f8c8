"""Saves a run to a checkpoint file and resumes it.

The file is an .npz archive of arrays with one JSON description, and contains no pickle. `solve`,
`solve_many` and sweeps open a `Checkpoint`, and decide when to save.
"""

import hashlib
import json
import logging
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError, InputError
from gpuga.formats.files import atomic_write, check_writable, discard_torn_writes
from gpuga.problem.model import Problem
from gpuga.search.checkpoint_lock import lock_checkpoint
from gpuga.search.checkpoint_migration import arrays_from_format_1, settings_from_format_1
from gpuga.settings.former_defaults import FORMER_DEFAULTS
from gpuga.settings.job import Job, make_job
from gpuga.settings.options import ROUTE, SEARCH, STOPS, Options
from gpuga.settings.settings import preset_defaults
from gpuga.version import VERSION

FORMAT = 3
KIND = "gpuga checkpoint"
SAVE_SECONDS = 10.0
# However slow the disk, saving takes at most this share of a run.
SAVING_SHARE = 0.05
REMEDY = "It was left as it is: name another file to start afresh."

Arrays = dict[str, NDArray[Any]]

logger = logging.getLogger("gpuga")


class Checkpoint:
    """A file to resume from if it exists, and to save to from then on."""

    def __init__(self, path: str | os.PathLike[str], interval: float = SAVE_SECONDS) -> None:
        self.path, self.interval = Path(path), interval
        self.arrays: Arrays = {}
        self.about: dict[str, Any] = {}
        self.failure: GpugaError | None = None  # why the latest save failed, if it did
        check_writable(self.path)
        if self.path.exists():
            self._load()
        discard_torn_writes(self.path)
        self._due = monotonic() + min(interval, 1.0)

    @property
    def seconds(self) -> float:
        return float(self.about.get("seconds", 0.0))

    def resume(self, problem: Problem, options: Options) -> tuple[Job, int]:
        """Return the job and the seed of the saved run.

        Options that the user left out are taken from the file. Of those that the user gave, only
        the stop conditions may differ from the saved ones.
        """
        self.check_problem(problem.digest)
        given, seed = options.given(SEARCH, ROUTE), options.seed
        saved = FORMER_DEFAULTS | settings_from_format_1() | self.about["settings"]
        # Naming a preset counts as giving each of its settings. Restarts have their own defaults.
        if options.preset and not (options.preset == "eax" and saved["restarts"]):
            given = {
                key: value for key, value in preset_defaults(options).items() if key not in STOPS
            } | given
        if "split" not in given or given["split"].name == "auto":
            given["split"] = saved["split"] or "none"
        try:
            job = make_job(problem, saved | given)
        except InputError as error:
            raise self.refusal(f"does not go with these settings ({error})") from None
        now = _describe(job) | {"seed": self.about["seed"] if seed is None else seed}
        added = {"objective": None, "measures": None}  # older formats lack these
        for name, value in (added | saved | {"seed": self.about["seed"]}).items():
            # gpuga 0.2.0 saved every functools.partial under that module's name.
            is_unnamed = str(value).startswith("functools.")
            if name not in STOPS and now[name] != value and not is_unnamed:
                raise self.refuse_setting(name, value, now[name])
        self.warn_if_other_version()
        return job, now["seed"]

    def check_problem(self, digest: str) -> None:
        if self.about["problem"] != digest:
            raise self.refusal(f"is for another problem, {self.about['name']}")

    def refuse_setting(self, name: str, saved: object, given: object) -> InputError:
        change = "another tour" if name == "initial" else f"{_shown(saved)}, not {_shown(given)}"
        return self.refusal(f"has other settings: its {name} is {change}")

    def warn_if_other_version(self) -> None:
        if self.about["version"] != VERSION:
            logger.warning(
                "The checkpoint is from gpuga %s, whose results may differ from this version's.",
                self.about["version"],
            )

    def take_arrays(self, job: Job) -> Arrays:
        """Return the saved arrays in the current format, and drop this object's copy of them."""
        arrays, self.arrays = self.arrays, {}
        logger.info("Resuming %s after generation %d.", self.path, arrays["generations"] - 1)
        return arrays_from_format_1(arrays, job.encoding) if self.about["format"] == 1 else arrays

    def is_due(self) -> bool:
        return monotonic() >= self._due

    def save_run(self, job: Job, seed: int, seconds: float, snapshot: Callable[[], Arrays]) -> None:
        problem = job.encoding.problem
        about = {"problem": problem.digest, "name": problem.name, "settings": _describe(job)}
        self.save(about | {"seed": seed, "seconds": seconds}, snapshot)

    def save(self, about: dict[str, Any], snapshot: Callable[[], Arrays]) -> None:
        """Write the file. A failure, such as a full disk, is kept in `failure` and not raised."""
        started = monotonic()
        about = {"kind": KIND, "format": FORMAT, "version": VERSION} | about
        try:
            arrays = snapshot()
            arrays["about"] = np.frombuffer(json.dumps(about).encode(), np.uint8)
            arrays["digest"] = _digest(arrays)
            with atomic_write(self.path) as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            self.failure = None
        except GpugaError as error:
            if self.failure is None:
                logger.warning("The checkpoint was not saved: %s", error)
            self.failure = error
        self._due = monotonic() + max(self.interval, (monotonic() - started) / SAVING_SHARE)

    def _load(self) -> None:
        try:
            with zipfile.ZipFile(self.path) as archive:
                # Checkpoints are never compressed. This refuses a file that would fill the memory.
                if sum(each.file_size for each in archive.infolist()) > self.path.stat().st_size:
                    raise ValueError
            with np.load(self.path, allow_pickle=False) as file:
                arrays = dict(file)
            about = json.loads(arrays["about"].tobytes())
            version = about["format"]
            is_valid = about["kind"] == KIND and (
                version > FORMAT or np.array_equal(arrays.pop("digest"), _digest(arrays))
            )
        except Exception:  # a damaged archive can fail in any of a dozen ways
            is_valid = False
        if not is_valid:
            raise self.refusal("is damaged, or is not a gpuga checkpoint")
        if version > FORMAT:
            raise self.refusal(f"has format {version}, which needs a newer gpuga")
        self.arrays, self.about = arrays, about

    def refusal(self, cause: str) -> InputError:
        return InputError(f"the checkpoint {self.path} {cause}. {REMEDY}")


@contextmanager
def open_checkpoint(options: Options) -> Iterator[Checkpoint | None]:
    """Lock and read the checkpoint that the options name, if they name one."""
    interval = options.checkpoint_interval
    if options.checkpoint is not None:
        with lock_checkpoint(options.checkpoint):
            yield Checkpoint(options.checkpoint, SAVE_SECONDS if interval is None else interval)
    elif interval is None:
        yield None
    else:
        raise InputError(
            "checkpoint_interval (--checkpoint-interval) needs a file to save to: give one with "
            "--checkpoint."
        )


def _shown(value: object) -> object:
    return "unset" if value is None else value


def _describe(job: Job) -> dict[str, Any]:
    initial = None if job.initial is None else np.array(job.initial).tolist()
    return job.settings.as_dict() | vars(job.encoding.route) | {"initial": initial}


def _digest(arrays: Arrays) -> NDArray[np.uint8]:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return np.frombuffer(digest.digest(), np.uint8)
