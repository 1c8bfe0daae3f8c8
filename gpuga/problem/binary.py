"""The two binary formats: Excel workbooks and NumPy arrays."""

import io
import logging
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.arrays import Array, host_array
from gpuga.problem.interpret import read_array, read_table
from gpuga.problem.model import Problem
from gpuga.problem.numerals import is_numeric
from gpuga.problem.table import HEAD_ROWS, Request, Row, Table, cell_text, table_of

logger = logging.getLogger("gpuga")

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"
SHEET_ROWS = 2**20


def read_npy(source: Path | bytes, request: Request) -> Problem:
    array = _load_npy(source)
    if array.dtype.names is None:
        return read_array(host_array(array, "the array"), request)
    if array.ndim != 1 or len(array) > limits.LISTED_CITIES:
        raise InputError(f"a record array must be a list of at most {limits.LISTED_CITIES:,} rows.")
    return read_table(table_of(array.tolist(), "record", array.dtype.names), request)


def _load_npy(source: Path | bytes) -> Array:
    """A view of the data, so that its shape is checked before any memory is taken."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream:
            is_first_version = np.lib.format.read_magic(stream) == (1, 0)
            with warnings.catch_warnings(action="ignore"):
                if is_first_version:
                    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
                else:
                    shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
            offset = stream.tell()
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which are never loaded")
        buffer = source if isinstance(source, bytes) else np.memmap(source, mode="r")
        return np.ndarray(shape, dtype, buffer, offset, order="F" if by_columns else "C")
    except Exception as error:  # NumPy's header parser lets many kinds through
        raise InputError(f"this .npy file cannot be read: {error}.") from None


def read_workbook(data: bytes, request: Request) -> Problem:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            table = _first_table(data)
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise InputError(f"this workbook is damaged ({type(error).__name__}: {error}).") from None
    return read_table(table, request)


def _first_table(data: bytes) -> Table:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.DOCUMENT_BYTES:
            raise InputError(
                f"it unpacks to more than the limit of {limits.DOCUMENT_BYTES // limits.MEBIBYTE} "
                "MiB for a workbook. Save it as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "this is a zip archive, .ods or .npz file, but no .xlsx workbook. "
                "Save the table as CSV, .xlsx or .npy."
            )
        # Counting tags takes a moment, where parsing that many rows takes many seconds.
        for name in archive.namelist():
            sheet = archive.read(name) if "worksheets/" in name else b""
            if sheet.count(b"</row>") + sheet.count(b":row>") > limits.LISTED_CITIES + 1:
                raise InputError(
                    f"a sheet has more than the limit of {limits.LISTED_CITIES:,} rows. "
                    "Save it as CSV."
                )
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    counts = [
        sum(is_numeric(cell) for row in islice(_rows(sheet), HEAD_ROWS) for cell in row.cells[:9])
        for sheet in sheets
    ]
    # A cover sheet may well have a number or two.
    filled = [
        sheet for sheet, count in zip(sheets, counts, strict=True) if count >= min(6, max(counts))
    ]
    if not filled:
        raise InputError("the workbook is empty.")
    if len(filled) > 1 and max(counts):
        others = ", ".join(repr(sheet.title) for sheet in filled[1:5])
        logger.warning(
            "Reading the sheet %r and not %s. Put the one you want first.", filled[0].title, others
        )
    elif len(sheets) > 1:
        logger.info("Reading the sheet %r.", filled[0].title)
    rows = list(_rows(filled[0]))
    return Table(lambda: iter(rows), len(rows), "row")


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if line > SHEET_ROWS or cells > limits.DOCUMENT_BYTES // 8:
            raise InputError(f"the sheet {sheet.title!r} is too large. Save it as CSV.")
        row = Row(line, list(map(cell_text, values)))
        if any(row.cells) and not row.is_footnote:
            yield row
