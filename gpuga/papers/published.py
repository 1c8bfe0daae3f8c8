"""Read the results that a paper prints, for the modules that show them beside ours."""

import csv
from pathlib import Path


def published(name: str) -> list[dict[str, str]]:
    """Return the rows of the paper's table, from the CSV file beside this module."""
    text = Path(__file__).with_name(f"{name}.csv").read_text(encoding="ascii")
    return list(csv.DictReader(text.splitlines()))
