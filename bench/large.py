"""The largest instances under a time limit: the gap on the way, and the peak memory."""

import gpuga
from bench import runs, searches
from bench.isolation import in_fresh_process, peak_megabytes
from bench.scale import Scale
from bench.timing import Figures
from gpuga.allowance import usable_cores

# As shares of the limit: of two minutes, 2, 5, 10, 20, 30, 60 and 90 seconds.
MOMENTS = (1 / 60, 1 / 24, 1 / 12, 1 / 6, 1 / 4, 1 / 2, 3 / 4)


def measure(scale: Scale) -> Figures:
    searches.compile_default()  # so that no run's memory is the compiler's
    return {
        "settings": {"threads": usable_cores(), "time_limit": scale.large_seconds},
        "gaps": [_measure_instance(name, scale) for name in scale.large_instances],
    }


def _measure_instance(name: str, scale: Scale) -> Figures:
    seeds = range(1, scale.few_seeds + 1)
    records = [in_fresh_process(run_once, name, seed, scale.large_seconds) for seed in seeds]
    return {
        "instance": name,
        **runs.summarise(records),
        "worst_overshoot_seconds": max(run["overshoot_seconds"] for run in records),
        "peak_megabytes": max(run["peak_megabytes"] for run in records),
    }


def run_once(name: str, seed: int, limit: float) -> Figures:
    searches.compile_default()
    problem, seen = gpuga.read(name), list[tuple[float, float]]()

    def note(progress: gpuga.Progress) -> None:
        seen.append((progress.seconds, 100 * (progress.best / problem.optimum - 1)))

    record = runs.solve(problem, seed, time_limit=limit, callback=note)
    return record | {
        "overshoot_seconds": record["seconds"] - limit,
        "peak_megabytes": peak_megabytes(),
        "on_the_way": [
            {"seconds": share * limit, "gap": gap_at(share * limit, seen)} for share in MOMENTS
        ],
    }


def gap_at(moment: float, seen: list[tuple[float, float]]) -> float | None:
    """The best that had been reported by then. There is none before the first population."""
    return min((gap for seconds, gap in seen if seconds <= moment), default=None)
