"""The Dockerfile, linted and replayed. No engine runs here: see replay.py for what that leaves."""

import ast
import json
import os
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from collections import Counter
from pathlib import Path
from subprocess import PIPE

import pytest

from tests.cli.running import PATIENCE, SAMPLES, wait_for
from tests.packaging.replay import Image, is_sent
from tests.packaging.sandbox import FIND_KERNELS, ROOT, SHORT_BENCH, SMALL_SOLVE, files_in, run

DOCKERFILE = ROOT / "docker/Dockerfile"
ANOTHER_PROCESSOR = """
from llvmlite import binding
binding.get_host_cpu_name = lambda: "another"
binding.get_host_cpu_features = lambda: binding.FeatureMap(another=True)
from gpuga.cli import main
main()
"""
LIST_KERNELS = """
import precompile
from gpuga.cpu.runtime import programs
find_kernel = programs.find_kernel
programs.find_kernel = lambda launch: print(launch.kernel) or find_kernel(launch)
precompile.run_small([])
"""
pytestmark = [pytest.mark.xdist_group("docker"), pytest.mark.slow]


@pytest.fixture(scope="module")
def image():
    """With one preset compiled, since every operator would take most of a minute."""
    # Not in pytest's own folder, which no other user may enter.
    with tempfile.TemporaryDirectory(prefix="gpuga-image-") as folder:
        root = Path(folder).resolve()
        root.chmod(0o755)
        built = Image(root, ROOT, PRESETS="enhanced-sus").build(DOCKERFILE.read_text())
        shutil.copy(SAMPLES / "towns.csv", built.folder)
        yield built


def as_another_user(image):
    """Options that start a process as `--user` does, where this machine allows it."""
    options = {"user": 54321, "group": 54321, "extra_groups": []}
    probe = ["python", "-c", "import click"]
    try:
        subprocess.run(probe, env=image.environment, cwd=image.folder, check=True, **options)
    except (PermissionError, subprocess.CalledProcessError):
        return {}
    return options


def test_hadolint_finds_nothing():
    hadolint = Path(sysconfig.get_path("scripts"), "hadolint")
    assert run([hadolint, DOCKERFILE], None, ROOT).stdout == ""


def test_with_no_arguments_it_gives_help(image):
    command = [*image.entry_point, *image.default_arguments]
    assert "Usage: gpuga" in run(command, image.environment, image.folder).stdout


def test_it_solves_with_no_gpu_and_no_compiling_and_writes_to_its_folder(image):
    command = [*image.entry_point, "solve", "towns.csv", *SMALL_SOLVE, "--output", "best.json"]
    outcome = run(command, image.environment, image.folder, **as_another_user(image))
    assert "Compiling" not in outcome.stderr
    result, saved = json.loads(outcome.stdout), (image.folder / "best.json").read_bytes()
    assert result["device"] == "cpu"
    assert json.loads(saved)["tour"] == result["tour"]


def test_the_doctor_times_its_jobs(image):
    outcome = run(["python", "-c", SHORT_BENCH], image.environment, image.folder)
    assert len(json.loads(outcome.stdout)["bench"]) == 4


def test_the_compiled_code_serves_another_processor(image):
    command = ["python", "-c", ANOTHER_PROCESSOR, "solve", "towns.csv", *SMALL_SOLVE]
    said = run(command, image.environment, image.folder).stderr
    assert "Running on the CPU" in said
    assert "Compiling" not in said


def test_it_is_ready_for_any_ordinary_user(image):
    assert int(image.user.partition(":")[0]) != 0
    cache, home = (Path(image.environment[name]) for name in ("NUMBA_CACHE_DIR", "HOME"))
    assert any(cache.rglob("*.nbc"))
    for path in (image.folder, home, cache, *cache.rglob("*")):
        needed = stat.S_IRWXO if path in (image.folder, home) else stat.S_IROTH
        assert path.stat().st_mode & needed == needed, path


def test_it_has_what_a_gpu_needs(image):
    assert "compute" in image.environment["NVIDIA_DRIVER_CAPABILITIES"]
    found = run(["python", "-c", FIND_KERNELS], image.environment, image.folder).stdout
    assert Path(found.strip()).is_relative_to(image.root / "usr")
    assert files_in(Path(found.strip())) == files_in(ROOT / "kernels") != {}


def test_a_driver_mounted_as_on_gke_is_found(image):
    mount = image.root / "usr/local/nvidia/lib64"
    mount.mkdir(parents=True)
    driver = mount / "libcuda.so.1"
    fake_driver = "int mounted() { return 7; }"
    run(["gcc", "-shared", "-o", driver, "-xc", "-"], None, ROOT, input=fake_driver)
    code = "import ctypes; print(ctypes.CDLL('libcuda.so.1').mounted())"
    try:
        assert run(["python", "-c", code], image.environment, image.folder).stdout == "7\n"
    finally:
        driver.unlink()


def test_sigterm_reaches_the_search(image):
    arguments = ["towns.csv", *SMALL_SOLVE, "--generations", str(10**12), "--checkpoint", "run"]
    options = {"env": image.environment, "cwd": image.folder, "stdout": PIPE, "stderr": PIPE}
    with subprocess.Popen([*image.entry_point, "solve", *arguments], **options) as process:
        try:
            wait_for(image.folder / "run", process)
            process.terminate()
            printed, _ = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 143
    assert json.loads(printed)["stop_reason"] == "interrupted"


def test_a_full_build_would_compile_every_kernel():
    """A kernel is a name in gpuga/cpu that nothing there uses: only a plan calls it."""
    defined, used = set(), Counter()
    for path in (ROOT / "gpuga/cpu").glob("*/*.py"):
        if path.parent.name == "runtime":
            continue
        module = ast.parse(path.read_text(encoding="utf-8"))
        used.update(node.id for node in ast.walk(module) if isinstance(node, ast.Name))
        file = f"{path.parent.name}.{path.stem}"
        for node in module.body:
            if isinstance(node, ast.FunctionDef):
                defined.add((file, node.name, 0))
            elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "").islower():
                defined.add((file, node.targets[0].id, 1))
    kernels = {f"{file}.{name}" for file, name, own_uses in defined if used[name] == own_uses}
    assert "classic.order_crossovers.breed_ox" in kernels
    paths = os.pathsep.join(map(str, (ROOT, DOCKERFILE.parent)))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    reached = run([sys.executable, "-c", LIST_KERNELS], environment, ROOT).stdout.split()
    assert kernels - set(reached) == set()


@pytest.mark.parametrize("source", ["kernel", "tests"], ids=["misspelt", "ignored"])
def test_the_replay_catches_a_wrong_copy(source, tmp_path):
    dockerfile = DOCKERFILE.read_text().replace("COPY kernels ", f"COPY {source} ")
    with pytest.raises(AssertionError, match=f"{source} is not in the build context"):
        Image(tmp_path, ROOT).build(dockerfile)


def test_the_context_leaves_out_caches_and_a_users_files():
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    for name in (".venv/bin/python", ".git/HEAD", "towns.csv", "gpuga/cpu/__pycache__/a.nbi"):
        assert not is_sent(Path(name), rules)
    assert is_sent(Path("gpuga/problem/instances.csv"), rules)
