"""The catalogue of TSPLIB95 instances (Reinelt, 1991), with their optima and checksums.

`Problem.optimum` identifies an instance by its digest, and downloads are looked up by name.
"""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple


class CatalogueEntry(NamedTuple):
    file: str
    cities: int
    optimum: int
    digest: str  # a prefix of Problem.digest
    sha256: str  # of the file


@cache
def instances() -> dict[str, CatalogueEntry]:
    """Every instance, by its name in lower case."""
    lines = Path(__file__).with_name("instances.csv").read_text(encoding="ascii").splitlines()
    return {
        file.partition(".")[0].lower(): CatalogueEntry(
            file, int(cities), int(optimum), digest, sha256
        )
        for file, cities, optimum, digest, sha256 in csv.reader(lines[1:])
    }
