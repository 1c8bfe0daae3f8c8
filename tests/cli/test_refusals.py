"""A bad file or setting exits with 2, naming the line or the setting and what is allowed."""

import shlex
from pathlib import Path

import pytest

from tests.cli.running import QUICK, finished, gpuga

BAD_FLAGS = [
    ("--population 1", "population", "from 2 to"),
    ("--population many", "population", "whole number"),
    ("--crossover ox --crossover-rate 1.5", "crossover_rate", "from 0 to 1"),
    ("--crossover ox --mutation-rate nan", "mutation_rate", "from 0 to 1"),
    ("--generations -1", "generations", "at least 0"),
    ("--time-limit 0", "time_limit", "above 0"),
    ("--target short", "target", "a number"),
    ("--stall 0", "stall", "at least 1"),
    ("--seed -1", "seed", "from 0 to"),
    ("--threads 0", "threads", "from 1 to"),
    ("--device gpu", "device", "auto, cpu, cuda"),
    ("--device ''", "device", "auto, cpu, cuda"),
    ("--preset fast", "preset", "enhanced-sus"),
    ("--selection turnament", "selection", "Did you mean tournament?"),
    ("--selection tournament:k=0", "k of selection tournament", "from 1 to"),
    ("--selection tournament:size=3", "size", "takes k"),
    ("--selection missing.function", "missing.function", "module.function"),
    ("--crossover eax --mutation swap", "mutation swap", "takes none"),
    ("--crossover ox --survival edge-entropy", "edge-entropy", "generational"),
    ("--local-search 9-opt", "local search", "2-opt"),
    ("--metric taxi", "metric", "manhattan"),
    ("--columns north,east", "north", "lat"),
    ("--start Pariss", "start", "Did you mean Paris?"),
    ("--initial absent.tour", "absent.tour", "such file"),
    ("--output best.xyz", "best.xyz", ".tour"),
    ("--plot best.gif", "best.gif", ".png"),
    ("--history best.txt", "best.txt", ".csv"),
    ("--output absent/best.tour", "absent", "does not exist"),
    ("--plot absent/best.png", "absent", "does not exist"),
    ("--history absent/best.csv", "absent", "does not exist"),
    ("--checkpoint absent/run", "absent", "does not exist"),
    ("--checkpoint run --checkpoint-interval -1", "--checkpoint-interval", "at least 0"),
    ("--checkpoint-interval 5", "--checkpoint-interval", "with --checkpoint"),
    ("--output towns.csv", "output", "same file as the input"),
    ("--history ./towns.csv", "history", "same file as the input"),
    ("--checkpoint towns.csv", "checkpoint", "same file as the input"),
    ("--output best.csv --history best.csv", "history", "same file as the output"),
    ("--plot best.png --checkpoint best.png", "checkpoint", "same file as the plot"),
    ("--populaton 8", "--populaton", "--population"),
]


@pytest.mark.parametrize(("flags", "culprit", "remedy"), BAD_FLAGS, ids=[b[0] for b in BAD_FLAGS])
def test_a_bad_flag_is_refused_before_the_search(flags, culprit, remedy, folder):
    before = Path("towns.csv").read_bytes()
    outcome = gpuga("solve", "towns.csv", *shlex.split(flags), code=2)
    message = outcome.stderr.partition("Error: ")[2]
    assert culprit in message
    assert remedy in message
    assert outcome.stdout == ""
    assert [path.read_bytes() for path in folder.iterdir()] == [before]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 one 1\n3 2 2\n", ["line 6"]),
        ("EDGE_WEIGHT_TYPE: EUC_9D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 2\n", ["line 3", "ATT"]),
    ],
)
def test_a_bad_file_is_refused_by_its_line(body, expected):
    Path("bad.tsp").write_text("TYPE: TSP\nDIMENSION: 3\n" + body)
    message = gpuga("solve", "bad.tsp", code=2).stderr
    assert all(part in message for part in ["bad.tsp", *expected]), message


def test_a_missing_input_gets_a_suggestion():
    assert "berlin52" in gpuga("solve", "berlin53", code=2).stderr
    assert "INPUT" in gpuga("solve", code=2).stderr


def test_a_file_on_standard_input_is_not_overwritten():
    with Path("towns.csv").open() as towns:
        outcome = finished("solve", "-", "--output", "towns.csv", stdin=towns)
    assert outcome.returncode == 2
    assert "same file as the input" in outcome.stderr


def test_a_missing_gpu_is_a_failure_and_not_bad_input():
    outcome = gpuga("solve", "towns.csv", *QUICK, "--device", "cuda", code=1)
    assert "Error: " in outcome.stderr
    assert outcome.stdout == ""
