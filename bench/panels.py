"""The panels of `bench.plot`. Each function draws one section's figures on the given axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bench.timing import Figures

INK, GREY, BLUE, PALE_BLUE, ORANGE = "#22272e", "#a3abb5", "#1f6fd0", "#8db8ec", "#e8833a"


def rates(axes: Axes, figures: Figures) -> None:
    rows = figures["rates"]
    names = list(dict.fromkeys(row["instance"] for row in rows))
    positions = [index + 0.6 * names.index(row["instance"]) for index, row in enumerate(rows)]
    colours = [BLUE if row["library"] == "gpuga" else GREY for row in rows]
    bars = axes.barh(positions, [row["children_per_second"] for row in rows], 0.75, color=colours)
    axes.bar_label(bars, [_rate_label(row) for row in rows], padding=4, fontsize=8)
    axes.set_yticks(positions, [f"{row['instance']}: {_library_label(row)}" for row in rows])
    values = bars.datavalues
    axes.set(xscale="log", xlim=(min(values) / 4, max(values) * 60))
    axes.set_xlabel("children per second (and the ratio to the fastest other library)")
    gpu = figures.get("gpu")
    _finish_bars(axes, f"A plain GA on {gpu['name'] if gpu else 'the CPU'}")


def time_to_optimum(axes: Axes, figures: Figures) -> None:
    rows = [row for row in figures["instances"] if "ratio" in row]
    for kind in dict.fromkeys(row["kind"] for row in rows):
        chosen = [row for row in rows if row["kind"] == kind]
        theirs, ours = ([row[f"{each}expected_seconds"] for row in chosen] for each in ("lkh_", ""))
        axes.loglog(theirs, ours, "o", markersize=4, label=kind)
    if rows:
        axes.axline((1, 1), (10, 10), color=GREY, linestyle="--", linewidth=1, label="equal")
        axes.legend()
    axes.set(xlabel="LKH, CPU seconds", ylabel="gpuga, CPU seconds")
    axes.set_title("Expected time to the optimum, on one thread each")


def deadlines(axes: Axes, figures: Figures) -> None:
    rows, series = figures["gaps"], dict[str, list[tuple[float, str]]]()
    for row in rows:
        label = f"{row['library']}, {_threads(figures['settings']['threads'])}"
        series.setdefault(label, []).append((row["mean_gap"], f"{row['mean_gap']:.3f}"))
    names = dict.fromkeys(f"{row['instance']}, {row['limit']:g} s" for row in rows)
    _paired_bars(axes, list(names), series)
    axes.set(xlabel="mean gap to the optimum, %", xmargin=0.2)
    axes.set_xlim(left=0)
    _finish_bars(axes, "Under a time limit")


def against_lkh(axes: Axes, figures: Figures) -> None:
    rows = [row for row in figures["gaps"] if "skipped" not in row]
    threads = max(int(key.rpartition("_")[2]) for key in rows[0] if key.startswith("gap_on_"))
    keys = {f"gpuga, {_threads(threads)}": f"gap_on_{threads}", "elkai (LKH), 1 thread": "lkh_gap"}
    series = {name: [(row[key], f"{row[key]:.3f}") for row in rows] for name, key in keys.items()}
    _paired_bars(axes, [f"{row['instance']}, {row['lkh_seconds']:.0f} s" for row in rows], series)
    axes.set(xlabel="gap to the best known length, %", xmargin=0.2)
    _finish_bars(axes, "Large instances, given the time that LKH took")


def launches(axes: Axes, figures: Figures) -> None:
    last = figures["generation"][-1]
    row = next(each for each in figures["generation"] if each["instance"] == last["instance"])
    costs = {
        kernel.rpartition(".")[2].replace("_", " "): cost
        for kernel, cost in row["launch_nanoseconds_per_gene"].items()
    }
    totals = {
        "a whole generation": row["generation_nanoseconds_per_gene"],
        "evaluating its tours alone": row["evaluation_nanoseconds_per_gene"],
    }
    costs, colours = costs | totals, [PALE_BLUE] * len(costs) + [BLUE, GREY]
    bars = axes.barh(list(costs), list(costs.values()), 0.65, color=colours)
    axes.bar_label(bars, fmt="%.3f", padding=4, fontsize=8)
    axes.set(xlabel="nanoseconds per gene", xmargin=0.15)
    _finish_bars(axes, f"Launches on {row['instance']}, {_threads(row['threads'])}")


def growth(axes: Axes, figures: Figures) -> None:
    bases, ratios = dict[str, Figures](), {}
    for row in figures["growth"]:
        if (base := bases.setdefault(row["work"], row)) is not row:
            grown = "cities" if row["cities"] != base["cities"] else "population"
            ratios[f"{row['work']}\n{grown} {base[grown]:,} to {row[grown]:,}"] = row["ratio"]
    bars = axes.barh(list(ratios), list(ratios.values()), 0.55, color=BLUE)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.bar_label(bars, fmt="%.1f×", padding=4, fontsize=8, bbox=backing)
    axes.axvline(10, color=ORANGE, linestyle="--", linewidth=1, zorder=0.8)
    axes.set(xlabel="times as long (the dashed line is linear growth)", xmargin=0.15)
    _finish_bars(axes, "At ten times the size")


def _paired_bars(
    axes: Axes, names: Sequence[str], series: dict[str, list[tuple[float, str]]]
) -> None:
    positions = np.arange(len(names))
    for index, (label, entries) in enumerate(series.items()):
        values, notes = zip(*entries, strict=True)
        offset = 0.42 * (index - (len(series) - 1) / 2)
        bars = axes.barh(positions + offset, values, 0.4, color=(BLUE, GREY)[index], label=label)
        axes.bar_label(bars, notes, padding=3, fontsize=7)
    axes.set_yticks(positions, names)
    axes.legend()


def _finish_bars(axes: Axes, title: str) -> None:
    axes.set_title(title)
    axes.invert_yaxis()
    axes.grid(axis="x")


def _threads(count: int) -> str:
    return "1 thread" if count == 1 else f"{count} threads"


def _library_label(row: Figures) -> str:
    return f"{row['library']}, {_threads(row['threads'])}" if row["threads"] else row["library"]


def _rate_label(row: Figures) -> str:
    rate, ratio = f"{row['children_per_second']:,.0f}", row["times_fastest_peer"]
    return f"{rate} ({ratio:,.0f}×)" if ratio and row["library"] == "gpuga" else rate
