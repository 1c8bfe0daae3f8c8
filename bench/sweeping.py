"""How long the papers' sweeps take, and what a sweep costs outside the search.

Run `python -m bench.sweeping [table-2] [quick] [small-runs] [many-instances]`. Each figure is the
wall time of the whole command on the CPU, from starting Python to writing the report, with the code
compiled, unless its name says otherwise.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import gpuga
from bench.isolation import in_fresh_process
from gpuga.executors.config import ExecutorConfig
from gpuga.papers.specs import paper_spec
from gpuga.settings.presets import PAPERS
from gpuga.sweeps.execution import run_spec
from gpuga.sweeps.spec import read_spec

TABLE_2 = """
instances = ["gr24", "brazil58", "si175", "pa561"]
runs = 10
[settings]
preset = "enhanced-sus"
[grid]
selection = ["sus", "enhanced:p=0.03,probe=true"]
population = [1024, 2048, 4096]
"""
SMALL_RUNS = """
instances = ["berlin52"]
runs = 2500
[settings]
crossover = "ox"
population = {population}
generations = {generations}
[grid]
selection = ["tournament", "roulette", "sus", "enhanced"]
"""
MANY_INSTANCES = """
instances = [{path}]
runs = 1
[settings]
crossover = "ox"
population = 32
generations = 100
[grid]
selection = ["tournament", "sus"]
"""
# The fraction of time outside the search depends on a run's size, so two sizes are timed. Each is
# (population, generations).
SIZES = {"small": (128, 500), "tiny": (32, 100)}


def compile_for(paper: str) -> None:
    spec = paper_spec(paper, quick=True)
    for grid in spec.grids:
        grid["generations"] = [1]
    with tempfile.TemporaryDirectory() as folder:
        run_spec(spec, Path(folder), ExecutorConfig(device="cpu"))


def time_command(*arguments: str, spec: str = "") -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(spec)
        flags = ["--out", folder, "--device", "cpu", "--quiet"]
        named = [str(Path(folder, "spec.toml"))] if spec else []
        started = time.perf_counter()
        command = [sys.executable, "-m", "gpuga", *arguments, *named, *flags]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - started
        return _shares(Path(folder), seconds)


def time_without_report(spec: str) -> dict[str, float]:
    """Time a sweep from reading its spec to writing its CSV, then again with all runs stored."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(spec)
        times = []
        for _ in range(2):
            started = time.perf_counter()
            run_spec(
                read_spec(Path(folder, "spec.toml")), Path(folder), ExecutorConfig(device="cpu")
            )
            times.append(time.perf_counter() - started)
        return _shares(Path(folder), times[0]) | {"resume_seconds": round(times[1], 2)}


def _shares(folder: Path, seconds: float) -> dict[str, float]:
    with (folder / "results.csv").open() as file:
        searches = [float(row["seconds"]) for row in csv.DictReader(file)]
    return {
        "runs": len(searches),
        "seconds": round(seconds, 2),
        "search_seconds": round(sum(searches), 2),
        "share_outside_search": round(1 - sum(searches) / seconds, 3),
    }


def memory_by_runs(spec: str) -> dict[int, float]:
    """Resident memory in MiB after each thousand finished runs."""
    megabytes: dict[int, float] = {}

    def record_memory(progress: Any) -> None:
        resident = round(psutil.Process().memory_info().rss / 2**20, 1)
        megabytes.setdefault(progress.finished // 1000 * 1000, resident)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(spec)
        run_spec(
            read_spec(Path(folder, "spec.toml")),
            Path(folder),
            ExecutorConfig(device="cpu"),
            record_memory,
        )
    return megabytes


def table_2() -> dict[str, Any]:
    compile_for("enhanced-sus")
    return time_command("sweep", spec=TABLE_2)


def quick() -> dict[str, Any]:
    for paper in PAPERS:
        compile_for(paper)
    return {paper: time_command("reproduce", paper, "--quick") for paper in PAPERS}


def compile_selections(problem: Any) -> None:
    for selection in ("tournament", "roulette", "sus", "enhanced"):
        gpuga.solve(problem, selection=selection, crossover="ox", generations=1, device="cpu")


def small_runs() -> dict[str, Any]:
    compile_selections("berlin52")
    specs = {
        name: SMALL_RUNS.format(population=population, generations=generations)
        for name, (population, generations) in SIZES.items()
    }
    figures = {name: time_command("sweep", spec=spec) for name, spec in specs.items()}
    return figures | {
        "tiny_without_imports_or_report": in_fresh_process(time_without_report, specs["tiny"]),
        "megabytes_by_runs_finished": in_fresh_process(memory_by_runs, specs["tiny"]),
    }


def many_instances(count: int = 5000) -> dict[str, Any]:
    """Two settings on each of many uniform instances of 20 cities, from one file."""
    points = np.random.default_rng(1).random((count, 20, 2))
    compile_selections(points[0])
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "uniform.npy"), points)
        spec = MANY_INSTANCES.format(path=json.dumps(str(path)))
        alone = in_fresh_process(time_without_report, spec)
        return time_command("sweep", spec=spec) | {"without_imports_or_report": alone}


PARTS: dict[str, Callable[[], dict[str, Any]]] = {
    "table-2": table_2,
    "quick": quick,
    "small-runs": small_runs,
    "many-instances": many_instances,
}


def measure(parts: Iterable[str] = PARTS) -> dict[str, Any]:
    return {part: PARTS[part]() for part in parts}


def main() -> None:
    print(json.dumps(measure(sys.argv[1:] or PARTS), indent=2))


if __name__ == "__main__":
    main()
