import json
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga.formats.files import atomic_write
from gpuga.search import checkpoint
from tests.support import plane

ROOT = Path(__file__).parents[2]
FIXTURES = Path(__file__).with_name("checkpoints")
SCHEMES = {
    "collaborative": {
        "crossover": "ox",
        "selection": "collaborative",
        "survival": "plus",
        "population": 30,
        "generations": 60,
    },
    "entropy": {"preset": "entropy", "population": 9, "generations": 60, "diversity": True},
    "eax": {"crossover": "eax:children=150", "population": 12, "local_search": "none"},
}
# It saves every generation. Told to, it dies halfway through writing one of those saves.
VICTIM = """
import json, os, signal, sys, time
import numpy as np
import gpuga
from gpuga.search import checkpoint
from tests.support import plane

checkpoint.SAVING_SHARE = float("inf")
path, options, saves_left, savez = sys.argv[1], json.loads(sys.argv[2]), int(sys.argv[3]), np.savez

def save_or_die(file, **arrays):
    global saves_left
    savez(file, **arrays)
    saves_left -= 1
    print(flush=True)
    if saves_left == 0:
        file.truncate(file.tell() // 2)
        os.kill(os.getpid(), signal.SIGKILL)

np.savez = save_or_die
options |= {"checkpoint_interval": 0, "callback": lambda _: time.sleep(0.01)}
gpuga.solve(plane(90), checkpoint=path, **options)
signal.pause()
"""


def outcome(result):
    return result.tour, result.history.tolist(), result.evaluations, result.stop_reason


@pytest.mark.slow
@pytest.mark.cuda
@pytest.mark.parametrize("scheme", ["collaborative", "eax"])
def test_a_run_killed_on_either_device_ends_as_if_undisturbed(tmp_path, scheme):
    path, options, moments = tmp_path / "run", SCHEMES[scheme] | {"seed": 3}, random.Random(scheme)
    straight = gpuga.solve(plane(90), device="cuda", **options)
    for device, dies_in_save in [("cpu", -1), ("cuda", 4), ("cpu", 3), ("cuda", -1)]:
        command = [
            sys.executable,
            "-c",
            VICTIM,
            path,
            json.dumps(options | {"device": device}),
            str(dies_in_save),
        ]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as victim:
            if dies_in_save < 0:
                victim.stdout.read(2)
                time.sleep(moments.uniform(0, 0.05))
                victim.kill()
            assert victim.wait() == -signal.SIGKILL
    reached = len(checkpoint.Checkpoint(path).arrays["history"]) - 1
    assert 0 < reached < straight.generations
    assert outcome(gpuga.solve(plane(90), checkpoint=path, device="cpu")) == outcome(straight)
    assert list(tmp_path.iterdir()) == [path]


def test_opening_a_checkpoint_spares_a_save_in_progress_beside_it(tmp_path):
    ours, theirs = (tmp_path / f"{'[long name]' * 5}{end}" for end in "12")
    with atomic_write(theirs) as file:
        file.write(b"whole")
        checkpoint.Checkpoint(ours)
    assert theirs.read_bytes() == b"whole"


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_run_can_be_extended_a_generation_at_a_time(device, tmp_path, scheme):
    options = SCHEMES[scheme] | {"seed": 3}
    straight = gpuga.solve(plane(90), device="cpu", **options | {"generations": 60})
    gpuga.solve(plane(90), checkpoint=tmp_path / "run", **options | {"generations": 0})
    for generations in range(1, 61):
        name = device.name if generations % 2 else "cpu"
        result = gpuga.solve(
            plane(90), checkpoint=tmp_path / "run", generations=generations, device=name
        )
    assert outcome(result) == outcome(straight)


@pytest.fixture
def saved(tmp_path):
    gpuga.solve(
        plane(20), checkpoint=tmp_path / "run", crossover="ox", population=8, generations=5, seed=1
    )
    return tmp_path / "run"


def assert_refused(path, message, problem=None, **options):
    before = path.read_bytes()
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(problem or plane(20), checkpoint=path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": plane(20, seed=1)}, "another problem"),
        ({"population": 9}, "its population is 8, not 9"),
        ({"seed": 2}, "its seed is 1"),
        ({"selection": "rank"}, "its selection"),
        ({"crossover": "eax"}, "does not go with"),
        ({"preset": "entropy"}, "other settings"),
        ({"open": True}, "its open"),
        ({"initial": list(range(20))}, "its initial"),
    ],
)
def test_other_problems_and_settings_are_refused(saved, options, message):
    assert_refused(saved, message, **options)


@pytest.mark.parametrize(("preset", "crossover"), [("eax", None), ("entropy", None), ("eax", "ox")])
def test_the_same_command_resumes(tmp_path, preset, crossover):
    options = {
        "preset": preset,
        "crossover": crossover,
        "population": 8,
        "time_limit": 100,
        "checkpoint": tmp_path / "run",
    }
    first = gpuga.solve(plane(20), generations=2, **options)
    assert (
        gpuga.solve(plane(20), generations=4, **options).history[:3].tolist()
        == first.history.tolist()
    )


def test_a_damaged_file_is_refused_or_the_damage_was_harmless(saved):
    sound, expected = saved.read_bytes(), outcome(gpuga.solve(plane(20), checkpoint=saved))
    for damaged in (b"", sound[: len(sound) // 2], b"x,y\n1,2\n"):
        saved.write_bytes(damaged)
        assert_refused(saved, "damaged")
    refusals = 0
    for place in range(0, len(sound), 23):
        saved.write_bytes(sound[:place] + bytes([sound[place] ^ 16]) + sound[place + 1 :])
        try:
            assert outcome(gpuga.solve(plane(20), checkpoint=saved)) == expected
        except gpuga.InputError:
            refusals += 1
    assert refusals > len(sound) / 23 / 2


def test_a_pickle_is_never_opened(saved, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    with saved.open("wb") as file:
        np.savez(file, about=np.array([Trap()]))
    assert_refused(saved, "damaged")
    assert not (tmp_path / "sprung").exists()


def test_a_later_format_asks_for_a_newer_version(saved, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint, "FORMAT", 99)
        gpuga.solve(plane(20), checkpoint=saved)
    assert_refused(saved, "format 99")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_checkpoints_of_format_1_open_whole(tmp_path, scheme):
    """Never regenerate these files: they stand for what users have stored."""
    problem, path = (
        gpuga.read(FIXTURES / "cities.csv"),
        shutil.copy(FIXTURES / f"{scheme}-1.npz", tmp_path),
    )
    with np.load(path) as stored:
        tours, best = stored["tours"], stored["history"][:, 0]
    populations = []
    result = gpuga.solve(
        problem,
        checkpoint=path,
        generations=9,
        callback=lambda now: populations.append(now.population()),
    )
    assert np.array_equal(populations[0], tours)
    assert (result.generations, result.seed, len(best)) == (9, 3, 5)
    assert result.history["best"][:5] / result.history["best"][0] == pytest.approx(best / best[0])
