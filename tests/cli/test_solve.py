"""What solve prints, and how its flags reach the search."""

import inspect
import json
import os
from pathlib import Path

import pytest

import gpuga as library
from gpuga.cli.solve import solve
from gpuga.cli.summary import gap_as_text
from tests.cli.running import CLASSIC, QUICK, SAMPLES, finished, gpuga, rows_of, solved

PROMISED_KEYS = {
    *("name", "cities", "length", "tour", "optimum", "gap", "generations", "evaluations"),
    *("seconds", "seed", "device", "stop_reason", "settings"),
}


def test_json_holds_the_result_that_python_gives():
    printed = solved("towns.csv", *QUICK)
    result = library.solve("towns.csv", crossover="ox", population=32, generations=20, seed=1)
    assert set(printed) >= PROMISED_KEYS
    assert (printed["tour"], printed["length"]) == (result.tour, result.length)
    assert printed["settings"] == result.settings
    assert (printed["optimum"], printed["gap"]) == (None, None)
    assert (printed["device"], printed["stop_reason"]) == ("cpu", "generations")


def test_flags_and_keyword_arguments_have_the_same_names():
    flags = {parameter.name for parameter in solve.params} - {"source", "as_json", "quiet"}
    assert flags == set(inspect.signature(library.solve).parameters) - {"problem", "callback"}


def test_text_gives_the_tour_in_the_files_labels():
    arguments = ["towns.csv", *QUICK, "--start", "Oslo"]
    rows, result = rows_of(gpuga("solve", *arguments).stdout), solved(*arguments)
    labels = library.read("towns.csv").labels
    assert rows["Tour"].split() == [labels[city] for city in result["tour"]] == result["labels"]
    assert rows["Tour"].startswith("Oslo ")
    assert float(rows["Length"].removesuffix(" km")) == pytest.approx(result["length"], rel=1e-11)
    assert "Gap" not in rows


def test_a_tsplib_name_gets_its_gap(tsplib, monkeypatch):
    monkeypatch.setenv("GPUGA_DATA", str(tsplib))
    rows = rows_of(gpuga("solve", "berlin52", *QUICK).stdout)
    length = library.read("berlin52").length([int(city) - 1 for city in rows["Tour"].split()])
    assert rows["Length"] == str(length)
    assert rows["Gap"] == f"{100 * (length - 7542) / 7542:.2f}% above the optimum, 7542"


def test_a_near_miss_is_not_rounded_to_no_gap():
    assert gap_as_text(1_000_001, 1_000_000).startswith("0.00010%")
    assert gap_as_text(7542, 7542).startswith("0.00%")


def test_a_flag_changes_only_its_own_part_of_a_preset():
    settings = solved("towns.csv", "--preset", "enhanced-sus", "--population", 8)["settings"]
    assert (settings["population"], settings["generations"]) == (8, 1000)
    assert (settings["crossover"], settings["mutation"]) == ("one-point", "swap")


def test_flags_left_out_come_from_the_checkpoint():
    first = solved("towns.csv", *QUICK, "--open", "--diversity", "--checkpoint", "run")
    second = solved("towns.csv", "--generations", 30, "--checkpoint", "run")
    assert second["settings"] == first["settings"] | {"generations": 30}
    assert (second["seed"], second["generations"]) == (1, 30)


@pytest.mark.parametrize(
    ("flag", "value", "reason"),
    [("--target", 1e6, "target"), ("--stall", 3, "stall"), ("--time-limit", 0.05, "time")],
)
def test_each_stop_is_reported(flag, value, reason):
    assert solved("towns.csv", *CLASSIC, flag, value)["stop_reason"] == reason


def test_a_drawn_seed_is_printed_and_repeats_the_run():
    arguments = ["solve", "towns.csv", "--crossover", "ox", "--population", 4, "--generations", 1]
    first = rows_of(gpuga(*arguments).stdout)
    assert rows_of(gpuga(*arguments, "--seed", first["Seed"]).stdout)["Tour"] == first["Tour"]


def test_the_log_goes_to_standard_error_unless_quiet():
    said = gpuga("solve", "towns.csv", *QUICK).stderr
    assert said.count("Read 9 cities") == 1
    assert "CPU" in said
    assert "\x1b" not in said
    assert gpuga("solve", "towns.csv", *QUICK, "--quiet").stderr == ""


def test_quiet_keeps_warnings():
    points = "".join(f"{city} 0.0{city} 0.1\n" for city in range(1, 7))
    header = "TYPE: TSP\nDIMENSION: 6\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    Path("tiny.tsp").write_text(header + points)
    assert gpuga("solve", "tiny.tsp", *QUICK, "--quiet").stderr.startswith("Warning: ")


def test_standard_input_is_read():
    piped = solved("-", *QUICK, input=(SAMPLES / "towns.csv").read_bytes())
    assert piped["tour"] == solved("towns.csv", *QUICK)["tour"]


def test_labels_and_names_are_never_markup_or_escapes():
    names = ["[/bold]", ":smile:", "New York", "a\x1b[2Jb", "two\nlines", "\x9b31m"]
    places = [{"name": name, "x": index, "y": index**2} for index, name in enumerate(names)]
    Path("odd\x1b[2J.json").write_text(json.dumps(places))
    outcome = gpuga("solve", "odd\x1b[2J.json", *QUICK)
    shown = rows_of(outcome.stdout)["Tour"].split(" -> ")
    assert set(names[:3]) < set(shown)
    assert len(shown) == len(names)
    complaint = gpuga("solve", "absent\x1b[2J.json", code=2).stderr
    assert "absent\\x1b[2J.json" in complaint
    assert (outcome.output + complaint).replace("\n", "").isprintable()


@pytest.mark.slow
def test_a_terminal_that_lacks_a_letter_still_gets_the_tour():
    screen, terminal = os.openpty()
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert finished("solve", "towns.csv", *QUICK, env=ascii_only, stdout=terminal).returncode == 0
    assert b"Z\\xfcrich" in os.read(screen, 2**16)
    os.close(screen)
    os.close(terminal)


@pytest.mark.slow
def test_redirected_output_is_utf_8_whatever_the_code_page():
    rows = ["name,x,y", "Łódź,0,0", "Gdańsk,3,0", "Poznań,3,4", "Kraków,0,4", "Toruń,0,2"]
    Path("poland.csv").write_text("\n".join(rows), "utf-8")
    as_on_windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    with Path("tour.txt").open("wb") as file:
        finished("solve", "poland.csv", env=as_on_windows, stdout=file)
    assert "Łódź" in Path("tour.txt").read_text("utf-8")
    assert "14" in gpuga("length", "poland.csv", "tour.txt").stdout


def test_all_files_are_written_and_nothing_else(folder):
    files = ["-o", "best.json", "--plot", "best.png", "--history", "best.csv"]
    result = solved("towns.csv", *QUICK, *files, "--diversity")
    names = {path.name for path in folder.iterdir()}
    assert names == {"towns.csv", "best.json", "best.png", "best.csv"}
    assert json.loads(Path("best.json").read_text(encoding="utf-8"))["tour"] == result["tour"]
    assert Path("best.csv").read_text().endswith(f",{result['diversity']}\n")


@pytest.mark.cuda
def test_the_gpu_prints_what_the_cpu_does():
    on_gpu, on_cpu = (solved("towns.csv", *QUICK, "--device", name) for name in ("cuda", "cpu"))
    assert on_gpu["device"].startswith("cuda")
    assert (on_gpu["tour"], on_gpu["length"]) == (on_cpu["tour"], on_cpu["length"])
