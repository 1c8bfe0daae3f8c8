"""Load the sweep spec of a paper's experiment, for `gpuga.reproduce` and its command."""

from pathlib import Path
from typing import NamedTuple

from gpuga.settings.checks import one_of
from gpuga.settings.presets import PAPERS
from gpuga.sweeps.spec import Spec, parse_spec, read_toml


class QuickSubset(NamedTuple):
    """The part of an experiment that `--quick` runs. A later full run reuses these runs."""

    instances: list[str]
    runs: int
    largest_population: int


QUICK = {
    "enhanced-sus": QuickSubset(["brazil58"], 5, 2048),
    "entropy": QuickSubset(["eil51"], 10, 100),
    "collaborative": QuickSubset(["eil51", "kroA100"], 10, 100),
    "enhanced-p": QuickSubset(["brazil58"], 7, 1024),
}


def paper_spec(paper: str, quick: bool = False) -> Spec:
    path = Path(__file__).with_name(f"{one_of(*PAPERS).check('the paper', paper)}.toml")
    document = read_toml(path)
    if quick:
        subset = QUICK[paper]
        document |= {"instances": subset.instances, "runs": subset.runs}
        document["title"] += ": quick run"
        for grid in document["grid"]:
            if sizes := grid.get("population"):
                grid["population"] = [size for size in sizes if size <= subset.largest_population]
    return parse_spec(document, path.parent, paper)
