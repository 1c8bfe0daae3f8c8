"""Installed outside the checkout, gpuga solves an instance and finds its kernels."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import gpuga
from tests.packaging.sandbox import (
    FIND_KERNELS,
    ROOT,
    SHORT_BENCH,
    SMALL_SOLVE,
    files_in,
    make_python,
    run,
)

TOWNS = ROOT / "tests/formats/samples/towns.csv"
pytestmark = [pytest.mark.xdist_group("install"), pytest.mark.slow]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The sources as they are now, committed or not, in a repository of their own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("gpuga", "kernels"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    environment = {"PATH": os.environ["PATH"]}
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Sources"]):
        run([*git, *arguments], environment, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source archive, so that what the archive lacks is missed too."""
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository]
    run(command, None, folder)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_package_and_the_kernels_and_no_more(wheel, repository):
    def listed(name):
        files = (path for path in (repository / name).rglob("*") if path.is_file())
        return {path.relative_to(repository).as_posix() for path in files}

    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == listed("gpuga") | {f"gpuga/{name}" for name in listed("kernels")}


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    environment = make_python(folder / "python") | {"HOME": str(folder)}
    environment["PATH"] += os.pathsep + os.environ["PATH"]  # for git
    is_git = request.param == "git"
    source = f"git+{repository.as_uri()}" if is_git else request.getfixturevalue("wheel")
    assert subprocess.run(["python", "-c", "import gpuga"], env=environment, cwd=folder).returncode
    run(["python", "-m", "pip", "install", "--no-compile", source], environment, folder)
    return environment, folder


def expected_tour():
    settings = {"preset": "enhanced-sus", "population": 16, "generations": 5}
    return gpuga.solve(TOWNS, **settings, seed=1, device="cpu").tour


def test_it_solves_an_instance(installed):
    environment, folder = installed
    command = [folder / "python/bin/gpuga", "solve", TOWNS, *SMALL_SOLVE, "--seed", "1"]
    outcome = run([*command, "--device", "cpu"], environment, folder)
    assert json.loads(outcome.stdout)["tour"] == expected_tour()


@pytest.mark.parametrize("installed", ["wheel"], indirect=True)
def test_the_doctor_times_its_jobs(installed):
    environment, folder = installed
    report = json.loads(run(["python", "-c", SHORT_BENCH], environment, folder).stdout)
    assert [row["seconds"]["cpu"] > 0 for row in report["bench"]] == [True] * 4


def test_it_finds_its_own_kernels(installed, repository):
    environment, folder = installed
    kernels = Path(run(["python", "-c", FIND_KERNELS], environment, folder).stdout.strip())
    assert kernels.resolve().is_relative_to(folder.resolve())
    assert files_in(kernels) == files_in(repository / "kernels") != {}
