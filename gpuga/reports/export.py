"""Write a report's tables as LaTeX and CSV, its charts as PDF and SVG, and its curves as CSV.

`build.write_report` calls this module for `gpuga report --export`.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.files import atomic_write, check_writable, spreadsheet_text
from gpuga.reports.charts.canvas import PAGE_CANVAS, Canvas, Chart
from gpuga.reports.content import Report
from gpuga.reports.curves import curve_of, read_traces
from gpuga.reports.outline import Section
from gpuga.reports.tables import INFINITY, NOTHING, ReportTable
from gpuga.settings.checks import Validator
from gpuga.sweeps.store import Store

CURVES_NAME = "convergence.csv"
CURVES_HEADER = ("instance", "setting", "quantity", "axis", "step", "runs", "q1", "median", "q3")
UNITS_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.27}  # TeX's point, as in \columnwidth
NARROWEST_INCHES, WIDEST_INCHES = 2.5, 20.0
ROWS_A_PAGE = 40
NUMBER = re.compile(r"-?[0-9][0-9,]*(\.[0-9]+)?")
LATEX = {
    **{letter: f"\\{letter}" for letter in "_%&#{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*`"},  # or LaTeX may read them as syntax
    "\\": r"\textbackslash{}",
    "$": r"{\char36}",  # \$ comes from a font that many installations have only as Type 3
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    INFINITY: r"$\infty$",
    NOTHING: "--",
}


def canvas_for(width: float | str | None) -> Canvas:
    """Return the canvas for a figure width: a number of inches, or text such as "89mm"."""
    if width is None:
        return PAGE_CANVAS
    allowed = f"from {NARROWEST_INCHES:g} to {WIDEST_INCHES:g} inches, such as 3.5in, 89mm or 252pt"
    kind = Validator(
        allowed, _to_inches, lambda inches: NARROWEST_INCHES <= inches <= WIDEST_INCHES
    )
    return Canvas(kind.check("figure_width (--figure-width)", width))


def _to_inches(width: float | str) -> float:
    text = str(width).strip()
    if text[-2:] in UNITS_PER_INCH:
        return float(text[:-2]) / UNITS_PER_INCH[text[-2:]]
    return float(text)


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
    check_writable(folder / "overview.csv")


def export_files(report: Report, sections: Sequence[Section], folder: Path, canvas: Canvas) -> None:
    """Write every table and chart into `folder`, under distinct names made from their titles."""
    taken: set[tuple[str, bool]] = set()
    for name, item in _items(report, sections):
        stem = wanted = "-".join(re.findall(r"\w+", name.lower()))[:60].strip("-") or "instance"
        copies = 1
        while (stem, isinstance(item, ReportTable)) in taken:
            stem = f"{wanted}-{(copies := copies + 1)}"
        taken.add((stem, isinstance(item, ReportTable)))
        if isinstance(item, ReportTable):
            texts = {"tex": as_latex(item), "csv": as_csv(item)}
            files = {kind: text.encode(errors="replace") for kind, text in texts.items()}
        else:
            files = {"pdf": item.pdf(canvas), "svg": item.svg(canvas)}
        for kind, data in files.items():
            with atomic_write(folder / f"{stem}.{kind}") as file:
                file.write(data)


def export_curves(store: Store, folder: Path) -> None:
    """Write the points of every configuration's curves, also of those that no chart shows."""
    with atomic_write(folder / CURVES_NAME) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
        writer = csv.writer(text)
        writer.writerow(CURVES_HEADER)
        for configuration in store.plan.configurations:
            if not (traces := read_traces(store, configuration)):
                continue
            names = [
                spreadsheet_text(_plain(each))
                for each in (configuration.instance, configuration.label)
            ]
            for column, axis in product(traces[0].columns, ("generations", "evaluations")):
                curve = curve_of(traces, axis, column)
                points = np.column_stack([curve.steps, curve.low, curve.median, curve.high])
                writer.writerows(
                    [*names, column, axis, round(step), len(traces), *quartiles]
                    for step, *quartiles in points.tolist()
                )
        text.detach()


def _items(
    report: Report, sections: Sequence[Section]
) -> Iterator[tuple[str, ReportTable | Chart]]:
    if paper := report.reproduction:
        yield "verdicts", paper.verdicts
        yield from ((f"paper {index}", table) for index, table in enumerate(paper.tables, 1))
        yield from ((f"claim {index}", each.evidence) for index, each in enumerate(paper.claims, 1))
    for section in sections:
        items: list[ReportTable | Chart] = [*section.tables, *section.charts, *section.details]
        for item in items:
            title = "summary" if item.title == section.heading else item.title
            kind = title.replace(f" on {section.name}", "").removeprefix(section.name)
            yield f"{section.name[:30]} {kind}", item


def as_latex(table: ReportTable) -> str:
    """Return one booktabs tabular for each page of rows, with the title and note as comments."""
    columns = "l" * table.text_columns + "r" * (len(table.headers) - table.text_columns)
    head = [f"\\begin{{tabular}}{{{columns}}}", r"\toprule"]
    head += [" & ".join(map(_latex, table.headers)) + r" \\", r"\midrule"]
    body = [
        " & ".join(
            f"\\textbf{{{_latex(text)}}}"
            if row in table.strong or (row, column) in table.strong_fields
            else _latex(text)
            for column, text in enumerate(fields)
        )
        + r" \\"
        for row, fields in enumerate(table.rows)
    ]
    pages = [
        "\n".join([*head, *body[first : first + ROWS_A_PAGE], r"\bottomrule", r"\end{tabular}"])
        for first in range(0, len(body) or 1, ROWS_A_PAGE)
    ]
    comments = "".join(f"% {_plain(text)}\n" for text in (table.title, table.note) if text)
    return comments + "\n\n".join(pages) + "\n"


def _latex(text: str) -> str:
    separated = re.sub(r"-(?=-)", "-\0", _plain(text))  # or two hyphens would become a dash
    return "".join(LATEX.get(letter, letter) for letter in separated).replace("\0", "{}")


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def as_csv(table: ReportTable) -> str:
    """Return the table as CSV, without thousands separators and with intervals as extra columns."""
    columns = []
    for index, header in enumerate(table.headers):
        fields = [row[index] for row in table.rows]
        if index < table.text_columns:
            columns.append([header, *fields])
            continue
        values = [field.partition(" ± ") for field in fields]
        has_margins = any(margin for _, _, margin in values)
        name = header.removesuffix(" (95% CI)")
        columns.append([name, *(_bare(value) for value, _, _ in values)])
        if has_margins:
            columns.append([f"{name} ± 95% CI", *(_bare(margin) for _, _, margin in values)])
    text = io.StringIO()
    rows = zip(*columns, strict=True)
    csv.writer(text).writerows([spreadsheet_text(_plain(field)) for field in row] for row in rows)
    return text.getvalue()


def _bare(field: str) -> str:
    if NUMBER.fullmatch(field):
        return field.replace(",", "")
    return {NOTHING: "", INFINITY: "inf"}.get(field, field)
