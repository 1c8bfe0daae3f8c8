"""The hardware, versions and commit stored with the figures: never a host, user or path."""

import platform
import subprocess
from importlib import metadata
from pathlib import Path

import psutil

import gpuga
from bench.peers import PEERS
from bench.timing import Figures
from gpuga.cli.doctor_bench import processor_name
from gpuga.resources import usable_cores

ROOT = Path(__file__).parents[1]


def hardware() -> Figures:
    return {
        "processor": _processor(),
        "architecture": platform.machine(),
        "system": platform.system(),
        "usable_cores": usable_cores(),
        "physical_cores": psutil.cpu_count(logical=False),
        "memory_gigabytes": round(psutil.virtual_memory().total / 1e9),
    }


def versions() -> dict[str, str | None]:
    ours = {"gpuga": gpuga.__version__, "python": platform.python_version()}
    return ours | {name: _version(name) for name in ("numpy", "numba", "scipy", *PEERS)}


def commit() -> str | None:
    """The current commit, followed by "+" if gpuga/ or kernels/ has uncommitted changes."""
    head = _output("git", "rev-parse", "--short", "HEAD")
    changed = _output("git", "--no-optional-locks", "status", "--porcelain", "gpuga", "kernels")
    return head + "+" * bool(changed) if head else None


def _processor() -> str:
    return _output("sysctl", "-n", "machdep.cpu.brand_string") or processor_name()


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""
