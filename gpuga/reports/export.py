"""Write a report's tables as LaTeX and CSV, and its charts as PDF and SVG.

`build.write_report` calls this module for `gpuga report --export`.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpuga.errors import InputError
from gpuga.formats.files import atomic_write, check_writable, spreadsheet_text
from gpuga.reports.charts.canvas import Chart
from gpuga.reports.content import Report
from gpuga.reports.outline import Section
from gpuga.reports.tables import INFINITY, NOTHING, ReportTable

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


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
    check_writable(folder / "overview.csv")


def export_files(report: Report, sections: Sequence[Section], folder: Path) -> None:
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
            files = {"pdf": item.pdf(), "svg": item.svg()}
        for kind, data in files.items():
            with atomic_write(folder / f"{stem}.{kind}") as file:
                file.write(data)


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
