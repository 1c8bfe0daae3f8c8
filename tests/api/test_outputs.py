"""The history, the plot, and the checks on their paths."""

import csv
import os
import pickle
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import gpuga
from gpuga.api.outputs import Files
from gpuga.search.plot import MOST_POINTS, make_figure, write_plot

QUICK = {"crossover": "ox", "population": 16, "generations": 10, "seed": 1}
POINTS = np.random.default_rng(1).random((12, 2))
PROBLEM = gpuga.Problem.from_coordinates(POINTS)


def tour_line(problem, **settings):
    result = gpuga.solve(problem, **QUICK, **settings)
    return result, make_figure(problem, result).axes[0].lines[-1].get_xydata()


def test_the_history_reads_back_exactly(tmp_path):
    result = gpuga.solve(PROBLEM, **QUICK, diversity=True, history=tmp_path / "history.csv")
    header, *rows = csv.reader((tmp_path / "history.csv").read_text().splitlines())
    assert header == ["generation", "best", "mean", "diversity"]
    assert [tuple(map(float, row)) for row in rows] == result.history.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_extension_chooses_the_picture(name, start, tmp_path):
    gpuga.solve(PROBLEM, **QUICK, plot=tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_tour_is_drawn_closed_and_a_path_open():
    result, line = tour_line(PROBLEM)
    assert np.array_equal(line, POINTS[[*result.tour, result.tour[0]]])
    result, line = tour_line(PROBLEM, open=True)
    assert np.array_equal(line, POINTS[result.tour])


def test_a_matrix_gets_only_the_curves():
    problem = gpuga.Problem.from_matrix(PROBLEM.distances(*np.indices((12, 12))))
    result = gpuga.solve(problem, **QUICK)
    (axes,) = make_figure(problem, result).axes
    curves = {line.get_label(): line.get_ydata().tolist() for line in axes.lines}
    assert curves == {
        "best so far": result.history["best"].tolist(),
        "population mean": result.history["mean"].tolist(),
    }


def test_a_long_history_is_thinned_but_keeps_its_ends():
    result = gpuga.solve(PROBLEM, **QUICK | {"generations": 3 * MOST_POINTS})
    drawn = make_figure(PROBLEM, result).axes[1].lines[0].get_xdata()
    assert (len(drawn), drawn[0], drawn[-1]) == (MOST_POINTS, 0, 3 * MOST_POINTS)


def test_islands_on_both_sides_of_the_date_line_lie_together():
    islands = [(-18, 178), (-14, -172), (-21, -175), (-9, 179)]
    _, line = tour_line(gpuga.Problem.from_coordinates(islands, "haversine"))
    assert np.ptp(line[:, 0]) == 10


def test_no_leg_of_a_world_tour_goes_the_long_way_round():
    equator = [(0, longitude) for longitude in range(-150, 181, 60)]
    _, line = tour_line(gpuga.Problem.from_coordinates(equator, "haversine"), initial=range(6))
    assert np.nanmax(np.abs(np.diff(line[:, 0]))) == 60
    assert np.isnan(line[:, 0]).sum() == 1


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_a_plot(tmp_path):
    labels = ["$x$", r"$\broken{$", "<b>&", "東京", "bell\x07"]
    problem = gpuga.Problem.from_coordinates(POINTS[:5], labels=labels, name=r"$\name$")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        gpuga.solve(problem, **QUICK, plot=tmp_path / "a.svg")
    texts = [text.strip() for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()]
    assert {*labels[:4], "bell"} <= set(texts)
    assert any(text.startswith(r"$\name$: 5 cities") for text in texts)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("points", [[(1, 1)], [(1, 1)] * 5, [(0, y) for y in range(5)]])
def test_a_degenerate_problem_can_be_drawn(points, tmp_path):
    gpuga.solve(gpuga.Problem.from_coordinates(points), **QUICK, plot=tmp_path / "a.png")
    assert (tmp_path / "a.png").stat().st_size > 1000


def test_the_title_gives_the_gap(tmp_path):
    result = replace(gpuga.solve(PROBLEM, **QUICK), length=1030, optimum=1000)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        write_plot(tmp_path / "a.svg", PROBLEM, result)
    assert "length 1,030, 3% above the optimum" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("role", ["output", "history", "plot"])
@pytest.mark.parametrize("path", ["a.xyz", 7])
def test_a_bad_path_is_refused_before_the_search(role, path):
    with pytest.raises(gpuga.InputError, match=role):
        gpuga.solve(PROBLEM, callback=lambda _: pytest.fail("it searched"), **{role: path})


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_to_the_input_is_the_input(link, tmp_path):
    (tmp_path / "towns.csv").touch()
    link(tmp_path / "towns.csv", tmp_path / "link.csv")
    with pytest.raises(gpuga.InputError, match="same file as the input"):
        Files(output=tmp_path / "link.csv").check_distinct(tmp_path / "towns.csv", None)


def test_only_the_output_may_replace_the_initial_tour(tmp_path):
    best = tmp_path / "best.csv"
    first = gpuga.solve(PROBLEM, **QUICK, output=best)
    assert gpuga.solve(PROBLEM, **QUICK, initial=best, output=best).length <= first.length
    with pytest.raises(gpuga.InputError, match="same file as the initial tour"):
        gpuga.solve(PROBLEM, **QUICK, initial=best, history=best)


def test_a_file_that_cannot_be_written_does_not_lose_the_result(tmp_path):
    folder = Path(tmp_path, "gone")
    folder.mkdir()
    files = {"output": folder / "a.tour", "history": tmp_path / "a.csv"}
    with pytest.raises(gpuga.GpugaError, match="could not write") as caught:
        gpuga.solve(PROBLEM, **QUICK, **files, callback=lambda _: folder.rmdir() or True)
    # The error keeps its result when pickled, as it is when a worker process raises it.
    assert pickle.loads(pickle.dumps(caught.value)).result.stop_reason == "callback"
    assert (tmp_path / "a.csv").exists()
