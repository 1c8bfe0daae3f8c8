"""Read and write the JSON file of figures. `__main__` saves one section at a time."""

import json
import os
from pathlib import Path
from typing import Any

from bench import machine
from bench.timing import Figures
from gpuga import InputError

FORMAT = 1


def load(path: Path) -> Figures:
    if not path.exists():
        return {"format": FORMAT, "sections": {}}
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a file of this benchmark: move it, or change --output.")
    return document


def save_section(path: Path, name: str, section: Figures) -> None:
    document = load(path)
    sections = document.pop("sections")
    for key, present in (("hardware", machine.hardware()), ("versions", machine.versions())):
        # If the hardware or the versions changed, record the old ones in the older sections.
        if document.get(key, present) != present:
            for kept in sections.values():
                kept.setdefault(key, document[key])
        document[key] = present
    document["sections"] = sections | {name: _rounded(section)}
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    temporary.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    temporary.replace(path)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    if isinstance(value, float) and not value.is_integer():
        return float(f"{value:.5g}")
    return value
