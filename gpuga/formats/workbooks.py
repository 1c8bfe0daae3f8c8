"""Reading one sheet of an Excel workbook as a table, for the reader."""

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
    rows = list(_rows(_first_filled(book) if wanted is None else _named(book, wanted)))
    return TextTable(lambda: iter(rows), len(rows), "row")


def _named(book: Any, wanted: str | int) -> Any:
    """Find a sheet by name, or else by its 1-based position among the visible sheets."""
    if isinstance(wanted, str):
        for normalise in (str, folded):
            for sheet in book.worksheets:
                if normalise(sheet.title) == normalise(wanted):
                    return sheet
    sheets = _visible(book)
    for position, sheet in enumerate(sheets, 1):
        if str(position) == str(wanted):
            return sheet
    titles = ", ".join(repr(sheet.title) for sheet in sheets[:20])
    raise InputError(
        f"--sheet: there is no sheet {wanted!r}. Give a position from 1, or one of {titles}."
    )


def _visible(book: Any) -> list[Any]:
    return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _first_filled(book: Any) -> Any:
    """Choose the first visible sheet that holds a table of numbers."""
    sheets = _visible(book)
    counts = [
        sum(
            is_numeric(field) for row in islice(_rows(sheet), HEAD_ROWS) for field in row.fields[:9]
        )
        for sheet in sheets
    ]
    # Require six numbers, because a cover sheet may have one or two.
    filled = [
        sheet for sheet, count in zip(sheets, counts, strict=True) if count >= min(6, max(counts))
    ]
    if not filled:
        raise InputError("the workbook is empty.")
    if len(filled) > 1 and max(counts):
        others = ", ".join(repr(sheet.title) for sheet in filled[1:5])
        logger.warning(
            "Reading the sheet %r and not %s. Choose with --sheet.", filled[0].title, others
        )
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
        row = Row(line, list(map(field_text, values)))
        if any(row.fields) and not row.is_footnote:
            yield row
