"""Small instances of our own, and ways to run a sweep without waiting for its report."""

import csv
import json
import time
from pathlib import Path

import numpy as np

from gpuga.executors.config import ExecutorConfig
from gpuga.sweeps.batch_size import DurationLimits
from gpuga.sweeps.execution import run_spec
from gpuga.sweeps.jobs import Planner
from gpuga.sweeps.spec import read_spec

PATIENCE = 120  # seconds; enough to compile on a busy machine
SETTINGS = {"crossover": "ox", "population": 16, "generations": 30}
SPEC = {
    "instances": ["north.tsp", "south.tsp"],
    "runs": 3,
    "settings": SETTINGS,
    "grid": {"selection": ["tournament", "enhanced:p=0.1"]},
}
# Every run counts as long: it goes alone, keeps a checkpoint, and on a worker
# returns that checkpoint after every generation.
HURRIED = DurationLimits(shortest=0, longest=0, abort=0, warm_up=0, remote_checkpoint=0)
# A batch is as large as it may be, however slow the machine.
GREEDY = DurationLimits(shortest=1e6, longest=1e6, abort=1e6)

# While the file `hold` exists this crawls, and says in `reached` which process is running it.
SELECTOR = """
import os
import time
from pathlib import Path

FOLDER = Path({folder!r})


def by_power(lengths, generation, power=4):
    with (FOLDER / "generations").open("a") as log:
        print(generation, file=log)
    if generation > 3 and (FOLDER / "hold").exists():
        if not (FOLDER / "reached").exists():
            (FOLDER / "reached").write_text(str(os.getpid()))
        time.sleep(0.5)
    return (lengths.min() / lengths) ** power


def broken(lengths):
    raise ZeroDivisionError("on purpose")
"""


def write_instance(path, cities, seed, name=None):
    points = np.random.default_rng(seed).integers(0, 1000, (cities, 2))
    lines = [f"NAME: {name or Path(path).stem}", f"DIMENSION: {cities}", "EDGE_WEIGHT_TYPE: EUC_2D"]
    lines += ["NODE_COORD_SECTION", *(f"{i + 1} {x} {y}" for i, (x, y) in enumerate(points))]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_wide_instance(path):
    """More cities than 16 bits count. A fixture holds its digest, so it must never change."""
    steps = np.arange(66_000, dtype=np.int64)
    np.save(path, np.column_stack([steps**2 % 100_003, steps**3 % 99_991]).astype(float))


def write_spec(spec, path="spec.toml"):
    """JSON's strings, numbers and lists are TOML's too."""

    def lines(table):
        pairs = ((key, value) for key, value in table.items() if not isinstance(value, dict))
        return [f'"{key}" = {json.dumps(value)}' for key, value in pairs]

    text = lines(spec)
    for name in ("settings", "grid"):
        text += [f"[{name}]", *lines(spec.get(name, {}))]
    Path(path).write_text("\n".join(text))
    return path


def run(spec, out="out", limits=None, progress=None, **executor_options):
    return run_spec(
        read_spec(spec), Path(out), ExecutorConfig(**executor_options), progress, limits
    )


def make_plan(spec):
    return Planner(spec).plan()


def csv_rows(out="out"):
    with Path(out, "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def answers(out="out"):
    """results.csv without what may differ from one machine to the next."""
    rows = csv_rows(out)
    assert rows
    return [{key: row[key] for key in row if key not in ("seconds", "device")} for row in rows]


def wait_until(condition, alive=lambda: True):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert alive()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def holder():
    """The process that the selector is holding up, once there is one."""
    return Path("reached").exists() and int(Path("reached").read_text() or 0)
