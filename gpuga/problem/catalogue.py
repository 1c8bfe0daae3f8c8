"""TSPLIB95 (Reinelt, 1991) by name: each instance's optimum, and the digests that identify it."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Instance(NamedTuple):
    file: str
    cities: int
    optimum: int
    digest: str  # the start of Problem.digest
    sha256: str  # of the file


@cache
def instances() -> dict[str, Instance]:
    """Every instance, by its name in lower case."""
    lines = Path(__file__).with_name("instances.csv").read_text(encoding="ascii").splitlines()
    return {
        file.partition(".")[0].lower(): Instance(file, int(cities), int(optimum), digest, sha256)
        for file, cities, optimum, digest, sha256 in csv.reader(lines[1:])
    }
