"""Compare this checkout with another, such as a clone of the last release.

The environment variable GPUGA_BASELINE names the other checkout. Without it, only this one is
measured.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from bench.machine import ROOT
from bench.timing import Figures


def compare(script: str, *arguments: str) -> Figures:
    """Run a script of this folder on each checkout. It must print a JSON object of numbers."""
    now = _run(script, arguments, ROOT)
    if not (baseline := os.environ.get("GPUGA_BASELINE")):
        return {"rows": [{"figure": name, "now": value} for name, value in now.items()]}
    if not Path(baseline, "gpuga").is_dir():
        raise FileNotFoundError(f"GPUGA_BASELINE is not a checkout of gpuga: {baseline}")
    before = _run(script, arguments, Path(baseline).resolve())
    rows = [
        {"figure": name, "baseline": before[name], "now": value, "ratio": value / before[name]}
        for name, value in now.items()
    ]
    version = _python(["-c", "import gpuga; print(gpuga.__version__)"], Path(baseline).resolve())
    return {"baseline_version": version.strip(), "rows": rows}


def _run(script: str, arguments: tuple[str, ...], checkout: Path) -> dict[str, float]:
    figures: dict[str, float] = json.loads(
        _python([str(ROOT / "bench" / script), *arguments], checkout)
    )
    return figures


def _python(arguments: list[str], checkout: Path) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONSAFEPATH": "1"}
    return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)
