"""The shipped specs, in full or cut down."""

from pathlib import Path
from typing import NamedTuple

from gpuga.settings.checks import one_of
from gpuga.settings.presets import PAPERS
from gpuga.sweeps.spec import Spec, parse_spec, read_toml


class Cut(NamedTuple):
    """`--quick` keeps some cells just as they are, so a full run afterwards reuses them."""

    instances: list[str]
    runs: int
    largest_population: int


QUICK = {
    "enhanced-sus": Cut(["brazil58"], 5, 2048),
    "entropy": Cut(["eil51"], 10, 100),
    "collaborative": Cut(["eil51", "kroA100"], 10, 100),
    "enhanced-p": Cut(["brazil58"], 7, 1024),
}


def paper_spec(paper: str, quick: bool = False) -> Spec:
    path = Path(__file__).with_name(f"{one_of(*PAPERS).check('the paper', paper)}.toml")
    document = read_toml(path)
    if quick:
        cut = QUICK[paper]
        document |= {"instances": cut.instances, "runs": cut.runs}
        document["title"] += ": quick run"
        for grid in document["grid"]:
            if sizes := grid.get("population"):
                grid["population"] = [size for size in sizes if size <= cut.largest_population]
    return parse_spec(document, path.parent, paper)
