"""A Python outside the checkout that has gpuga's dependencies, but not gpuga."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
SMALL_SOLVE = ["--preset", "enhanced-sus", "--population", "16", "--generations", "5", "--json"]
FIND_KERNELS = "from gpuga.cuda.sources import KERNELS; print(KERNELS)"
# Each job stays at its first size.
SHORT_BENCH = """
import runpy, sys
from gpuga.cli import doctor_bench
doctor_bench.MAX_SECONDS = (0.0, 0.0)
sys.argv[1:] = ["doctor", "--bench", "--json"]
runpy.run_module("gpuga", run_name="__main__")
"""


def make_python(folder):
    """Make an environment in `folder`, and return the variables under which it is the Python.

    It borrows the packages that run these tests, so it is ready at once and needs no network.
    """
    venv.create(folder, symlinks=True)
    borrowed = folder / "borrowed"
    borrowed.mkdir()
    for packages in (Path(entry) for entry in sys.path if entry.endswith("-packages")):
        for package in packages.glob("*"):
            if "gpuga" not in package.name and not (borrowed / package.name).exists():
                (borrowed / package.name).symlink_to(package)
    own = sysconfig.get_path("purelib", "venv", {"base": str(folder)})
    Path(own, "borrowed.pth").write_text(f"{borrowed}\n")
    return {
        "PATH": f"{folder / 'bin'}{os.pathsep}{os.defpath}",
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one backwards
    } | {name: os.environ[name] for name in ["LD_LIBRARY_PATH"] if name in os.environ}


def run(command, environment, folder, **options):
    outcome = subprocess.run(
        command, env=environment, cwd=folder, capture_output=True, text=True, **options
    )
    assert outcome.returncode == 0, f"{command}\n{outcome.stdout}\n{outcome.stderr}"
    return outcome


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.cu*")}
