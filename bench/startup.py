"""The command's start-up time, and the time and memory of the large classic run `HEADLINE`.

Run `python -m bench.startup`.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

GPUGA = [sys.executable, "-m", "gpuga"]
SMALL = ["solve", "berlin52", "--seed", "1"]
CLASSIC = [*SMALL, "--preset", "enhanced-sus", "--generations", "100"]
HEADLINE = [
    *("solve", "pa561", "--preset", "enhanced-sus"),
    *("--population", "4096", "--generations", "1000", "--seed", "1"),
]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(arguments: list[str], cache: Path) -> Cost:
    """The wall time and peak memory of one gpuga process, from its start to its exit."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    streams: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    started = perf_counter()
    with subprocess.Popen([*GPUGA, *arguments], env=environment, text=True, **streams) as process:
        assert process.stderr is not None
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = perf_counter() - started
    if status:
        raise RuntimeError(f"gpuga {' '.join(arguments)} failed:\n{errors}")
    return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def measure_startup(repeats: int = 5) -> dict[str, Any]:
    """Time first solves with an empty kernel cache, and warm solves as a median of `repeats`."""

    def median_seconds(arguments: list[str], cache: Path) -> float:
        return statistics.median(cost_of(arguments, cache).seconds for _ in range(repeats))

    with tempfile.TemporaryDirectory() as folder:
        eax, classic = Path(folder, "eax"), Path(folder, "classic")
        first_headline, headline = (_cost_from_small_parent(HEADLINE, classic) for _ in range(2))
        figures = {
            "help_seconds": median_seconds(["--help"], classic),
            "first_solve_seconds": cost_of(SMALL, eax).seconds,
            "warm_solve_seconds": median_seconds(SMALL, eax),
            "warm_classic_solve_seconds": median_seconds(CLASSIC, classic),
            "first_headline_seconds": first_headline.seconds,
            "first_headline_peak_megabytes": first_headline.megabytes,
            "headline_seconds": headline.seconds,
            "headline_peak_megabytes": headline.megabytes,
        }
    commands = {"solve": SMALL, "classic_solve": CLASSIC, "headline": HEADLINE}
    return {name: round(figure, 3) for name, figure in figures.items()} | {
        "commands": {name: " ".join(["gpuga", *words]) for name, words in commands.items()}
    }


def _cost_from_small_parent(arguments: list[str], cache: Path) -> Cost:
    """Measure from a new, small process: Linux counts a parent's memory in its child's peak."""
    command = [sys.executable, "-P", __file__, str(cache), *arguments]
    return Cost(*json.loads(subprocess.check_output(command)))


def main() -> None:
    print(json.dumps(measure_startup(), indent=2))


if __name__ == "__main__":
    if len(sys.argv) > 2:  # called by _cost_from_small_parent
        print(json.dumps(cost_of(sys.argv[2:], Path(sys.argv[1]))))
    else:
        main()
