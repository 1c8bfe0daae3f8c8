"""The figures that the papers print."""

import csv
from pathlib import Path


def published(name: str) -> list[dict[str, str]]:
    """A paper's table of results."""
    text = Path(__file__).with_name(f"{name}.csv").read_text(encoding="ascii")
    return list(csv.DictReader(text.splitlines()))
