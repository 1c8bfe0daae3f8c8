"""Help, length, operators and doctor."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpuga as library
from gpuga.cli import main
from gpuga.devices.diagnosis import Finding
from gpuga.search.checkpoint import SAVE_SECONDS
from gpuga.settings.operators import OPERATORS
from gpuga.settings.presets import PRESETS
from tests.cli.running import gpuga


@pytest.fixture
def square():
    Path("square.csv").write_text("name,x,y\nA,0,0\nB,3,0\nC,3,4\nD,0,4\n")
    Path("round.txt").write_text("A\nB\nC\nD\n")


def test_help_imports_nothing_heavy():
    script = (
        "import atexit, sys; from gpuga.cli import main\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
        "main(['solve', '--help'])"
    )
    outcome = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "--population" in outcome.stdout
    heavy = {"numpy", "numba", "cupy", "rich", "scipy", "matplotlib", "distributed"}
    assert heavy & set(outcome.stderr.split()) == set()


def test_every_command_is_listed_and_has_help():
    listing = gpuga("--help").stdout
    for name in ("solve", "length", "operators", "doctor", "sweep", "report", "reproduce"):
        assert f"\n  {name} " in listing
        assert f"Usage: {main.name} {name}" in gpuga(name, "--help").stdout


def test_every_public_name_loads():
    assert "Report" in library.__all__
    assert [getattr(library, name).__name__ for name in library.__all__] == library.__all__
    with pytest.raises(AttributeError, match="slove"):
        _ = library.slove


def test_version():
    assert gpuga("--version").stdout == f"gpuga {library.__version__}\n"


def test_help_follows_the_tables():
    text = re.sub(r"\s", "", gpuga("solve", "--help").stdout)
    for table in (*OPERATORS.values(), PRESETS):
        assert ",".join(table) in text
    assert f"saves;bydefault{SAVE_SECONDS:g}." in text


def test_operators_lists_each_with_its_parameters():
    text = re.sub(r"\s", "", gpuga("operators").stdout)
    for table in OPERATORS.values():
        for operator in table.values():
            assert operator.name + operator.description.replace(" ", "") in text
    assert "pressure=2.0anumberfrom1to2" in text
    assert "enhanced-suscrossoverone-point" in text


@pytest.mark.usefixtures("square")
@pytest.mark.parametrize(
    ("flags", "length"),
    [
        ([], 14),
        (["--start", "C"], 14),
        (["--open"], 10),
        (["--start", "A", "--end", "D"], 10),
        (["--open", "--start", "D"], 10),
    ],
)
def test_length_prints_only_the_number(flags, length):
    assert gpuga("length", "square.csv", "round.txt", *flags).stdout == f"{length}\n"


@pytest.mark.usefixtures("square")
def test_length_takes_a_metric_and_standard_input():
    outcome = gpuga("length", "square.csv", "-", "--metric", "manhattan", input="A\nC\nB\nD")
    assert outcome.stdout == "22\n"
    assert "only one" in gpuga("length", "-", "-", code=2).stderr


def test_length_of_an_optimal_tour(tsplib):
    files = (tsplib / "berlin52.tsp", tsplib / "berlin52.opt.tour")
    assert gpuga("length", *files).stdout == "7542\n"
    printed = json.loads(gpuga("length", *files, "--json").stdout)
    assert (printed["length"], printed["optimum"], printed["gap"]) == (7542, 7542, 0)


@pytest.mark.usefixtures("square")
@pytest.mark.parametrize(
    ("tour", "flags", "message"),
    [
        ("A\nB\nC", [], "city D is missing"),
        ("A\nB\nB\nD", [], "more than once"),
        ("A\nB\nC\nD", ["--start", "A", "--end", "C"], "should start at A and end at C"),
    ],
)
def test_length_refuses_what_is_no_tour(tour, flags, message):
    assert message in gpuga("length", "square.csv", "-", *flags, input=tour, code=2).stderr


def test_length_refuses_a_forbidden_edge():
    Path("roads.txt").write_text("0 inf 1 1\n1 0 1 1\n1 1 0 1\n1 1 1 0\n")
    assert "forbidden" in gpuga("length", "roads.txt", "-", input="1 2 3 4", code=2).stderr
    assert gpuga("length", "roads.txt", "-", input="4 3 2 1").stdout == "4\n"


def test_doctor_is_content_with_no_gpu():
    devices = json.loads(gpuga("doctor", "--json").stdout)["devices"]
    assert [each["device"] for each in devices if each["works"]] == ["cpu"]
    assert all(each["detail"] for each in devices)


def test_doctor_fails_on_a_faulty_gpu(monkeypatch):
    findings = [
        Finding(device="cpu", works=True, faulty=False, detail="2 threads"),
        Finding(device="cuda:0", works=False, faulty=True, detail="it differs"),
    ]
    monkeypatch.setattr("gpuga.devices.diagnosis.examine", lambda: findings)
    lines = [line.split() for line in gpuga("doctor", code=1).stdout.splitlines()[1:]]
    assert lines == [["cpu", "works", "2", "threads"], ["cuda:0", "FAULTY", "it", "differs"]]
