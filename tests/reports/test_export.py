"""Tables and charts as files for a paper."""

import csv
import io
import re
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import gpuga
from gpuga.reports.charts.canvas import Canvas, styled
from gpuga.reports.export import as_csv, as_latex, canvas_for
from gpuga.reports.outline import outline
from gpuga.reports.tables import ReportTable
from gpuga.sweeps.store import open_store
from tests.cli.running import gpuga as command
from tests.reports.synthetic import SPREAD, configuration_of, sample_of, samples_on, write_store
from tests.sweeps.helpers import SETTINGS, run

AWKWARD = ReportTable(
    "A\ntitle",
    ["setting", "gap % (95% CI)", "ERT"],
    [["=a_b & 5%", "1,234.50 ± 0.25", "∞"], ["[x]--\\{1,000}", "-2.00", "–"]],
    strong=frozenset([0]),
)


def test_latex_keeps_labels_as_text():
    assert as_latex(AWKWARD).splitlines() == [
        "% A title",
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"setting & gap \% (95\% CI) & ERT \\",
        r"\midrule",
        r"\textbf{=a\_b \& 5\%} & \textbf{1,234.50 $\pm$ 0.25} & \textbf{$\infty$} \\",
        r"{[}x{]}-{}-\textbackslash{}\{1,000\} & -2.00 & -- \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_csv_has_bare_numbers_and_no_formulas():
    assert list(csv.reader(io.StringIO(as_csv(AWKWARD)))) == [
        ["setting", "gap %", "gap % ± 95% CI", "ERT"],
        ["'=a_b & 5%", "1234.50", "0.25", "inf"],
        ["[x]--\\{1,000}", "-2.00", "", ""],
    ]


@pytest.mark.slow
def test_every_table_and_chart_is_written_twice_under_a_name_of_its_own(monkeypatch):
    lengths = {"_a": 100 + SPREAD, "東京": 200 + SPREAD}
    write_store(samples_on("../x", **lengths) + samples_on("X", **lengths))
    monkeypatch.setattr("gpuga.reports.outline.count_drawn", lambda _: 1)
    command("report", "out", "--export", "paper/files")
    tex, csvs, pdfs, svgs = (
        sorted(Path("paper/files").glob(f"*.{kind}")) for kind in ("tex", "csv", "pdf", "svg")
    )
    page = Path("out/report.html").read_text()
    csvs.remove(Path("paper/files/convergence.csv"))
    assert len(tex) == len(csvs) == page.count("<table>") - 1  # but for the shared settings
    assert len(pdfs) == len(svgs) == page.count("<img")
    for pdf, svg in zip(pdfs, svgs, strict=True):
        data = pdf.read_bytes()
        assert (b"/FontFile2" in data, b"/Type3" in data, b"LastResort" in data) == (1, 0, 0)
        assert {"_a", "東京"} <= set(ElementTree.parse(svg).getroot().itertext())


def test_a_folder_that_cannot_be_made_is_refused():
    write_store(samples_on("x", a=SPREAD))
    assert "cannot make" in command("report", "out", "--export", "north.tsp", code=2).stderr


@pytest.mark.parametrize("inches", [10, 3.3])
@pytest.mark.parametrize("name", ["s{}", "a_rather_long_module_name.with_a_long_function:power={}"])
@pytest.mark.slow
def test_labels_do_not_collide_or_leave_the_figure(name, inches, monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    axes = [{"selection": name.format(k), "population": 2**n} for k in range(5) for n in range(4)]
    write_store([sample_of(configuration_of(x, each), 1e6 + SPREAD) for x in "xy" for each in axes])
    report, canvas = gpuga.report("out"), Canvas(inches)
    with open_store(Path("out")) as store, styled(canvas):
        charts = [chart for section in outline(report, store)[:2] for chart in section.charts]
        assert len(charts) == 6
        for chart in charts:
            figure = chart.draw(canvas)
            boxes = drawn_labels(figure, monkeypatch)
            assert [text for text, box in boxes if box.x0 < 0 or box.x1 > figure.bbox.x1] == []
            clashes = [(a, b) for (a, p), (b, q) in combinations(boxes, 2) if p.overlaps(q)]
            assert (len(boxes) > 5, clashes) == (True, [])


@pytest.mark.slow
def test_charts_are_exported_at_the_width_asked_for(monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    write_store(samples_on("x", a=100 + SPREAD))
    command("report", "out", "--export", "paper", "--figure-width", "88.9mm")
    svg, pdf = (Path(f"paper/x-convergence.{kind}").read_bytes() for kind in ("svg", "pdf"))
    assert ElementTree.fromstring(svg).get("width") == "252pt"  # 3.5 inches of 72 points
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(252)


@pytest.mark.parametrize("width", [3.5, "3.5", "3.5in", "8.89 cm", "88.9mm", "252.945pt"])
def test_a_figure_width_may_have_a_unit(width):
    assert canvas_for(width).inches == pytest.approx(3.5)


@pytest.mark.parametrize("width", ["wide", "", "89", "2cm", "nan", -3, True])
def test_a_bad_figure_width_is_refused_before_anything_is_written(width):
    write_store(samples_on("x", a=SPREAD))
    with pytest.raises(gpuga.InputError, match=r"must be from 2\.5 to 20 inches"):
        gpuga.report("out", export="paper", figure_width=width)
    assert not Path("paper").exists()


def test_a_figure_width_without_an_export_is_refused():
    write_store(samples_on("x", a=SPREAD))
    assert "needs export" in command("report", "out", "--figure-width", "3.5", code=2).stderr


def test_the_exported_curves_are_the_quartiles_of_the_histories_from_solve(monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    monkeypatch.setattr("gpuga.reports.build.export_files", lambda *_: None)
    settings = SETTINGS | {"generations": 150, "diversity": True}
    run({"instances": ["north.tsp"], "runs": 4, "history_points": 151, "settings": settings})
    gpuga.report("out", export="paper")
    curves = pandas.read_csv("paper/convergence.csv").groupby(["quantity", "axis"])
    results = [gpuga.solve("north.tsp", seed=seed, **settings) for seed in range(1, 5)]
    for quantity in ("best", "mean", "diversity"):
        expected = np.percentile([each.history[quantity] for each in results], [25, 50, 75], 0)
        for axis, last in (("generations", 150), ("evaluations", results[0].evaluations)):
            curve = curves.get_group((quantity, axis))
            assert pytest.approx(expected) == curve[["q1", "median", "q3"]].to_numpy().T
            assert (curve["step"].iloc[-1], set(curve["runs"])) == (last, {4})


def drawn_labels(figure, monkeypatch):
    """Each text that reaches the canvas, with its box."""
    boxes, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_text(), text.get_window_extent(renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", noting)
        FigureCanvasAgg(figure).draw()
    return list(boxes.values())
