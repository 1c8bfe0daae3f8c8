"""Draw the saved figures as one picture, with a panel for each section. Called by `__main__`."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from bench import panels
from bench.timing import Figures

STYLE = {
    "font.size": 9,
    "text.color": panels.INK,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": panels.GREY,
    "axes.axisbelow": True,
    "grid.color": "#e9ebee",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "xtick.color": panels.GREY,
    "xtick.labelcolor": panels.INK,
    "ytick.left": False,
}
PANELS = (
    ("throughput", panels.rates),
    ("to_optimum", panels.time_to_optimum),
    ("kinds", panels.time_to_optimum),
    ("deadlines", panels.deadlines),
    ("lkh", panels.against_lkh),
    ("stages", panels.launches),
    ("stages", panels.growth),
    ("gpu", panels.rates),
)


def draw(document: Figures, path: Path) -> bool:
    """Return whether there was anything to draw."""
    sections = document["sections"]
    measured = {name: each for name, each in sections.items() if "skipped" not in each["figures"]}
    drawn = [(measured[name], panel) for name, panel in PANELS if name in measured]
    if not drawn:
        return False
    columns = min(2, len(drawn))
    rows = -(-len(drawn) // columns)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(6.2 * columns, 3.6 * rows + 0.4), layout="constrained")
        figure.get_layout_engine().set(hspace=0.07, wspace=0.05, w_pad=0.12, h_pad=0.08)
        for index, (section, panel) in enumerate(drawn, 1):
            panel(figure.add_subplot(rows, columns, index), section["figures"])
        caption = _caption(document, [section for section, _ in drawn])
        figure.supxlabel(caption, fontsize=8.5, wrap=True)
        figure.savefig(path, dpi=130)
    return True


def _caption(document: Figures, sections: list[Figures]) -> str:
    machines = [section.get("hardware", document["hardware"]) for section in sections]
    names = {f"{each['processor']}, {each['usable_cores']} cores" for each in machines}
    parts = [f"gpuga {document['versions']['gpuga']}", *sorted(names)]
    parts.append(max(section["date"] for section in sections)[:10])
    if any(section["quick"] for section in sections):
        parts.append("a quick run: too small to mean anything")
    return "  ·  ".join(parts)
