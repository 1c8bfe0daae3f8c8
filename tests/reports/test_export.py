"""Tables and charts as files for a paper."""

import csv
import io
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import gpuga
from gpuga.reports.charts import canvas
from gpuga.reports.export import as_csv, as_latex
from gpuga.reports.outline import outline
from gpuga.reports.tables import ReportTable
from gpuga.sweeps.store import open_store
from tests.cli.running import gpuga as command
from tests.reports.synthetic import SPREAD, configuration_of, sample_of, samples_on, write_store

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
    assert len(tex) == len(csvs) == page.count("<table>") - 1  # but for the shared settings
    assert len(pdfs) == len(svgs) == page.count("<img")
    for pdf, svg in zip(pdfs, svgs, strict=True):
        data = pdf.read_bytes()
        assert (b"/FontFile2" in data, b"/Type3" in data, b"LastResort" in data) == (1, 0, 0)
        assert {"_a", "東京"} <= set(ElementTree.parse(svg).getroot().itertext())


def test_a_folder_that_cannot_be_made_is_refused():
    write_store(samples_on("x", a=SPREAD))
    assert "cannot make" in command("report", "out", "--export", "north.tsp", code=2).stderr


@pytest.mark.parametrize("name", ["s{}", "a_rather_long_module_name.with_a_long_function:power={}"])
@pytest.mark.slow
def test_labels_do_not_collide(name, monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    axes = [{"selection": name.format(k), "population": 2**n} for k in range(5) for n in range(4)]
    write_store([sample_of(configuration_of(x, each), 1e6 + SPREAD) for x in "xy" for each in axes])
    report = gpuga.report("out")
    with open_store(Path("out")) as store, canvas.styled():
        charts = [chart for section in outline(report, store)[:2] for chart in section.charts]
        assert len(charts) == 6
        for chart in charts:
            boxes = drawn_labels(chart.draw(), monkeypatch)
            clashes = [(a, b) for (a, p), (b, q) in combinations(boxes, 2) if p.overlaps(q)]
            assert (len(boxes) > 5, clashes) == (True, [])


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
