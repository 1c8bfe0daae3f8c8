"""The emulated machine's settings, and the environment variables that pass them to a child."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

VARIABLE = "GPUGA_EMULATOR"
MODES = ("fast", "memory", "races", "profile", "steps")
HIDE_REAL_GPUS = "-1"  # The plugin's CUDA_VISIBLE_DEVICES. It must not hide emulated GPUs.
STARTUP_FOLDER = Path(__file__).with_name("startup")


@dataclass(frozen=True)
class Settings:
    """A T4's limits, but little memory and few multiprocessors, so that grids stay small."""

    gpus: int = 1
    memory: int = 4 * 2**30
    multiprocessors: int = 2
    shared_memory: int = 64 * 1024  # The most that a block may have, after opting in.
    seed: int = 1  # Of the schedule. With 0, blocks and threads run in ascending order.
    mode: str = "fast"
    portable_switch: bool = False  # Use ucontext, as processors other than x86-64 always do.
    watchdog_seconds: int = 120  # The processor time after which a launch counts as endless.
    # These number the machine's GPUs, whatever CUDA_VISIBLE_DEVICES says.
    busy_gpus: Sequence[int] = ()  # In exclusive mode, and held by another process.
    full_gpus: Sequence[int] = ()  # With too little free memory for a context.
    # A folder for lock files. With it, each GPU admits one process, as in exclusive mode.
    exclusive_locks: str = ""

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise ValueError(f"mode must be one of {', '.join(MODES)}, not {self.mode!r}")
        if not 0 <= self.shared_memory <= 256 * 1024:
            raise ValueError(f"shared_memory must be from 0 to 256 KiB, not {self.shared_memory}")

    @property
    def shared_memory_without_opt_in(self) -> int:
        return min(self.shared_memory, 48 * 1024)

    @classmethod
    def from_environment(cls) -> "Settings":
        return cls(**json.loads(os.environ.get(VARIABLE, "{}")))


def variables_for(settings: Settings) -> dict[str, str]:
    """The variables to change so that a child process gets this machine when it imports CuPy."""
    folders = [str(STARTUP_FOLDER), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    variables = {
        VARIABLE: json.dumps(asdict(settings)),
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(filter(None, folders))),
    }
    if os.environ.get("CUDA_VISIBLE_DEVICES") == HIDE_REAL_GPUS:
        variables["CUDA_VISIBLE_DEVICES"] = ",".join(map(str, range(settings.gpus)))
    return variables


def emulated_environment(gpus: int = 1, **changes: Any) -> dict[str, str]:
    """This process's environment, changed so that Python run under it has emulated GPUs."""
    settings = replace(Settings.from_environment(), gpus=gpus, **changes)
    return {**os.environ, **variables_for(settings)}


@contextmanager
def environment(variables: Mapping[str, str | None]) -> Iterator[None]:
    """Set these variables, or unset those given as None, within the block."""

    def assign(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in variables}
    assign(variables)
    try:
        yield
    finally:
        assign(before)
