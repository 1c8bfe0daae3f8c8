"""Run the benchmark, and write its figures as JSON with a plot beside them. Gaps are in percent."""

import argparse
import compileall
import shutil
import sys
import traceback
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter

from rich.console import Console

from bench import machine, plot, store, tables
from bench.scale import FULL, QUICK
from bench.sections import SECTIONS, describe
from gpuga import InputError

OUTPUT = machine.ROOT / "bench" / "results.json"
QUICK_OUTPUT = machine.ROOT / "build" / "bench-quick.json"


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:12}{describe(name)}" for name in SECTIONS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sections", nargs="*", help="default: all. Other sections in the file are kept")
    add("--quick", action="store_true", help="use tiny sizes, to check that it runs")
    add(
        "--output",
        type=Path,
        help="the JSON file; default: bench/results.json, or build/bench-quick.json with --quick",
    )
    add("--show", action="store_true", help="print and plot the saved figures only")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"no section {', '.join(unknown)}: choose from {', '.join(SECTIONS)}.")
    options.sections = list(dict.fromkeys(options.sections or SECTIONS))
    options.output = options.output or (QUICK_OUTPUT if options.quick else OUTPUT)
    if options.output.suffix != ".json":
        parser.error("--output must end in .json; the plot goes beside it.")
    try:
        if not store.load(options.output)["sections"] and options.show:
            parser.error(f"{options.output} has no figures to show.")
    except InputError as error:
        parser.error(str(error))
    return options


def run_section(name: str, quick: bool, output: Path) -> None:
    date = datetime.now(UTC).isoformat(timespec="seconds")
    metadata = {"date": date, "commit": machine.commit(), "quick": quick}
    started = perf_counter()
    measured = SECTIONS[name](QUICK if quick else FULL)
    for figures in [measured] if isinstance(measured, dict) else measured:
        seconds = perf_counter() - started
        store.save_section(output, name, metadata | {"seconds": seconds, "figures": figures})


def main(arguments: Sequence[str] | None = None) -> int:
    options, failed = parse(arguments), []
    # Compile to bytecode, as pip does. If Python is set not to write bytecode, each timed command
    # would otherwise compile the sources again.
    compileall.compile_dir(machine.ROOT / "gpuga", quiet=2)
    width = shutil.get_terminal_size((120, 40)).columns
    console = Console(width=width, markup=False, highlight=False)
    for name in options.sections:
        console.rule(name)
        try:
            if not options.show:
                run_section(name, options.quick, options.output)
            if section := store.load(options.output)["sections"].get(name):
                tables.show(console, name, section["figures"])
                console.print(f"({section['seconds']:.0f} s)")
        except Exception:  # run the remaining sections anyway
            traceback.print_exc()
            failed.append(name)
    if options.output.exists():
        console.print(f"Figures: {options.output}")
        if plot.draw(store.load(options.output), picture := options.output.with_suffix(".png")):
            console.print(f"Plot: {picture}")
    if failed:
        print(f"These sections failed: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
