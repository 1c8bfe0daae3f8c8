"""Count the steps of EAX's kernels on the emulator, in the middle of each phase of a run.

Only the public API and checkpoints are used, so that `bench.baseline` can run this file on an
earlier release. The CPU advances a run, and the emulated GPU resumes it for one generation. The
emulator is always that of this checkout.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import gpuga

A100_SHARED_BYTES = 164 * 1024
UNITS = {"steps": "blocks", "instructions": "instructions"}
PHASES = ("first", "second")
# A phase is sampled at these fractions of its length.
SAMPLES = (0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Job:
    """One run, on its share of an A100's 108 multiprocessors."""

    cities: int
    multiprocessors: int
    options: dict[str, Any]

    def solve(self, device: str, **options: Any) -> gpuga.Result:
        points = np.random.default_rng(0).random((self.cities, 2))
        options = {"seed": 1, "split": "none", "threads": 1} | self.options | options
        return gpuga.solve(points, device=device, **options)


# A batch has several runs on each multiprocessor, which gives the same launch shapes as one run.
EVOLVED = {
    "One solve": Job(1000, 108, {"population": 400}),
    "A batch": Job(100, 1, {"population": 50, "patience": 6}),
    "A cell": Job(2000, 2, {"population": 24, "patience": 2}),
}
# Initial tours of a cell: enough to fill the GPU, and only one for each multiprocessor.
INITIALISED = {
    "A full GPU": Job(2000, 1, {"population": 12}),
    "A few large cells": Job(10_000, 2, {"population": 2}),
}
WEIGHED = Job(2048, 1, {"population": 32, "crossover": "ox"})


def count(emulator: Any, job: Job, unit: str, **options: Any) -> list[Any]:
    """Return the counts of each launch of a solve on the emulator."""
    limits = {"multiprocessors": job.multiprocessors, "shared_memory": A100_SHARED_BYTES}
    with emulator.settings(**limits), emulator.counting_steps(unit) as launches:
        # A callback makes the GPU run one generation at a time, and so none after the last.
        job.solve("cuda", callback=lambda _: False, **options)
    return list(launches)


def checkpoints(job: Job, folder: Path) -> Iterator[tuple[str, int, Path]]:
    """Yield the phase, the generation and the checkpoint of each sample of the job's run."""
    by_phase: list[list[int]] = [[], []]
    for generation in range(job.solve("cpu").generations):
        job.solve("cpu", generations=generation, checkpoint=folder / "run.npz")
        shutil.copy(folder / "run.npz", folder / f"{generation}.npz")
        with np.load(folder / "run.npz") as arrays:
            by_phase[int(arrays["phase_phase"])].append(generation)
    for phase, generations in zip(PHASES, by_phase, strict=True):
        for fraction in SAMPLES:
            generation = generations[int(fraction * len(generations))]
            yield phase, generation, folder / f"{generation}.npz"


def count_generations(emulator: Any, name: str, job: Job) -> dict[str, float]:
    """Means over each phase's samples. The longest warps of successive launches are added."""
    figures: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        for phase, generation, saved in checkpoints(job, Path(folder)):
            for label, unit in UNITS.items():
                copy = shutil.copy(saved, Path(folder, "resumed.npz"))
                launches = count(emulator, job, unit, generations=generation + 1, checkpoint=copy)
                kernels = [each.kernel for each in launches]
                launches = launches[len(kernels) - kernels[::-1].index("find_cycles") :]
                scoring = [each for each in launches if each.kernel == "score_children"]
                adoption = [each for each in launches if each.kernel == "adopt_children"]
                for what, amount in (
                    ("longest warp of scoring and adoption", _longest(scoring + adoption)),
                    ("total of scoring", sum(each.total for each in scoring)),
                ):
                    key = f"{name}, {phase} phase: {what}, {label}"
                    figures[key] = figures.get(key, 0) + amount / len(SAMPLES)
    return dict(sorted(figures.items()))


def count_local_search(emulator: Any, name: str, job: Job) -> dict[str, float]:
    figures: dict[str, float] = {}
    for label, unit in (UNITS | {"fp64 operations": "fp64"}).items():
        launches = count(emulator, job, unit, generations=0)
        searches = [each for each in launches if each.kernel == "improve_tours"]
        if unit != "fp64":
            figures[f"{name}: longest warp of local search, {label}"] = _longest(searches)
        figures[f"{name}: total of local search, {label}"] = sum(each.total for each in searches)
    return figures


def count_weight(emulator: Any) -> dict[str, float]:
    """Each lane of a warp measures one edge of a random tour."""
    launches = count(emulator, WEIGHED, "fp64", generations=0)
    total = sum(each.total for each in launches if each.kernel == "measure_tours")
    weights = WEIGHED.options["population"] * WEIGHED.cities / 32
    return {"A weight in the plane: fp64 operations": total / weights}


def _longest(launches: list[Any]) -> int:
    return sum(each.longest for each in launches)


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))  # after gpuga has been imported
    from tests.emulator import install

    emulator, figures, is_quick = install(), {}, "--quick" in sys.argv
    evolved, initialised = ({}, {}) if is_quick else (EVOLVED, INITIALISED)
    for job in (*evolved.values(), *initialised.values(), WEIGHED):
        job.solve("cuda", generations=0, time_limit=1e-6)  # runs the self-check
    for name, job in evolved.items():
        figures |= count_generations(emulator, name, job)
    for name, job in initialised.items():
        figures |= count_local_search(emulator, name, job)
    print(json.dumps(figures | count_weight(emulator), indent=2))


if __name__ == "__main__":
    main()
