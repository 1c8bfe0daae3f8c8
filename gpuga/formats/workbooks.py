"""Reading one sheet of an Excel workbook as a table, for the reader."""

import datetime
import io
import logging
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import is_numeric
from gpuga.formats.syntax.table import HEAD_ROWS, Row, TextTable, field_text
from gpuga.formats.tables.detection import read_table
from gpuga.problem import limits
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

LAST_ROW = 2**20
EXCEL_EPOCH = datetime.datetime(1899, 12, 31)


def read_workbook(data: bytes, options: ReadOptions) -> Problem:
    try:
        # openpyxl warns about styles, which are unused
        with warnings.catch_warnings(action="ignore"):
            table = _table(data, options.sheet)
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise many exception types
        raise InputError(f"this workbook is damaged ({type(error).__name__}: {error}).") from None
    return read_table(table, options)


def _table(data: bytes, wanted: str | int | None) -> TextTable:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.DOCUMENT_BYTES:
            raise InputError(
                f"it unpacks to more than the limit of {limits.DOCUMENT_BYTES // limits.MEBIBYTE} "
                "MiB for a workbook. Save it as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "this is a zip archive or an .ods file, but no .xlsx workbook. "
                "Save the table as CSV, .xlsx or .npy."
            )
        if b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml"):
            raise InputError(
                "this is a Strict Open XML workbook, which is not supported. "
                "Save it as an ordinary Excel Workbook (.xlsx), or as CSV."
            )
        # Counting row tags is fast, whereas parsing that many rows takes many seconds.
        for name in archive.namelist():
            sheet = archive.read(name) if "worksheets/" in name else b""
            if sheet.count(b"</row>") + sheet.count(b":row>") > limits.SHEET_ROWS + 1:
                raise InputError(
                    f"a sheet has more than the limit of {limits.SHEET_ROWS:,} rows. "
                    "Save it as CSV."
                )
    # python-calamine is faster, but it returns #N/A as a blank, which changes a matrix's meaning.
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    rows = list(_rows(_first_filled(visible) if wanted is None else _named(book, visible, wanted)))
    has_times = any(field.endswith(" min") for row in rows[:HEAD_ROWS] for field in row.fields)
    return TextTable(rows.__iter__, len(rows), "row", notes=["Times are in minutes."] * has_times)


def _named(book: Any, visible: list[Any], wanted: str | int) -> Any:
    """Find a sheet by name, or else by its 1-based position among the visible sheets."""
    for normalise in (str, folded) if isinstance(wanted, str) else ():
        for sheet in book.worksheets:
            if normalise(sheet.title) == normalise(str(wanted)):
                return sheet
    if str(wanted) in map(str, range(1, len(visible) + 1)):
        return visible[int(wanted) - 1]
    titles = ", ".join(repr(sheet.title) for sheet in visible[:20])
    raise InputError(f"--sheet: there is no sheet {wanted!r}. Give a position, or one of {titles}.")


def _first_filled(sheets: list[Any]) -> Any:
    """Choose the first visible sheet that holds a table of numbers."""
    heads = [islice(_rows(sheet), HEAD_ROWS) for sheet in sheets]
    counts = [sum(sum(map(is_numeric, row.fields[:9])) for row in head) for head in heads]
    # Require six numbers, because a cover sheet may have one or two.
    filled = [sheet for at, sheet in enumerate(sheets) if counts[at] >= min(6, max(counts))]
    if not filled:
        raise InputError("the workbook is empty.")
    if len(filled) > 1 and max(counts):
        others = ", ".join(repr(sheet.title) for sheet in filled[1:5])
        logger.warning("Reading the sheet %r and not %s. See --sheet.", filled[0].title, others)
    elif len(sheets) > 1:
        logger.info("Reading the sheet %r.", filled[0].title)
    return filled[0]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    fields = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        fields += len(values)
        if line > LAST_ROW or fields > limits.DOCUMENT_BYTES // 8:
            raise InputError(f"the sheet {sheet.title!r} is too large. Save it as CSV.")
        row = Row(line, list(map(_field, values)))
        if any(row.fields) and not row.is_footnote:
            yield row


def _field(value: object) -> str:
    """Convert a cell's value to text. A duration or time of day, such as 1:30, becomes minutes."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(EXCEL_EPOCH, value)
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # h:mm, from 24:00 on
        value -= EXCEL_EPOCH
    if isinstance(value, datetime.timedelta):
        return f"{field_text(value.total_seconds() / 60)} min"
    return field_text(value)
