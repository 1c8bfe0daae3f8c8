"""Large instances against LKH with POPMUSIC candidates. gpuga gets the time that LKH took."""

from bench import instances, large, peers
from bench.isolation import in_fresh_process
from bench.scale import Scale
from bench.timing import Figures
from gpuga.resources import usable_cores


def measure(scale: Scale) -> Figures:
    if not peers.load("elkai"):
        return {"skipped": f"elkai is {peers.MISSING}"}
    large.compile_cells()
    rows = [_compare(name, scale.lkh_seconds) for name in scale.against_lkh]
    return {"settings": {"lkh_time_limit": scale.lkh_seconds}, "gaps": rows}


def _compare(name: str, limit: float) -> Figures:
    row = in_fresh_process(run_lkh, name, limit)
    for threads in () if "skipped" in row else sorted({1, usable_cores()}):
        settings = {"time_limit": row["lkh_seconds"], "threads": threads}
        gap = in_fresh_process(large.run_once, name, settings)["gap"]
        row[f"gap_on_{threads}"] = gap
        row[f"ratio_on_{threads}"] = gap / row["lkh_gap"] if row["lkh_gap"] else None
    return row


def run_lkh(name: str, limit: float) -> Figures:
    if not (loaded := instances.load(name)):
        return {"instance": name, "skipped": "set GPUGA_LARGE to its folder"}
    problem, best = loaded
    tour, seconds = peers.load("elkai").solve_large(problem, limit)
    gap = 100 * (problem.length(tour) / best - 1)
    return {"instance": name, "lkh_seconds": seconds, "lkh_gap": gap}
