"""`reproduce`: run a shipped spec, in full or cut down."""

from pathlib import Path
from typing import Any, NamedTuple

from gpuga.problem.files import PathLike
from gpuga.search.checks import one_of
from gpuga.sweeps.papers import PAPERS
from gpuga.sweeps.results import SweepResult
from gpuga.sweeps.running import sweep
from gpuga.sweeps.spec import Spec, parse_spec, read_toml


class Cut(NamedTuple):
    """`--quick` keeps some cells just as they are, so a full run afterwards reuses them."""

    instances: int  # the first so many
    runs: int
    largest_population: int


QUICK = {
    "enhanced-sus": Cut(2, 6, 2048),
    "entropy": Cut(1, 12, 100),
    "collaborative": Cut(3, 10, 100),
    "enhanced-p": Cut(1, 6, 1024),
}


def paper_spec(paper: str, quick: bool = False) -> Spec:
    path = Path(__file__).with_name(f"{one_of(*PAPERS).check('the paper', paper)}.toml")
    document = read_toml(path)
    if quick:
        cut = QUICK[paper]
        document["instances"] = document["instances"][: cut.instances]
        document |= {"runs": cut.runs, "title": f"{document['title']}: quick run"}
        for grid in document["grid"]:
            if sizes := grid.get("population"):
                grid["population"] = [size for size in sizes if size <= cut.largest_population]
    return parse_spec(document, path.parent, paper)


def reproduce(paper: str, out: PathLike, *, quick: bool = False, **options: Any) -> SweepResult:
    """Run a paper's experiment. The options are those of `sweep`; `report` gives the verdicts."""
    return sweep(paper_spec(paper, quick), out, **options)
