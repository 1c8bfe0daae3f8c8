"""How long large inputs take to read, and how long it takes to refuse those over a size limit.

Run `python -m bench.reading`. Each case is read in a fresh process, so that its peak memory is
measured separately. Seconds cover reading and encoding, without starting Python.
"""

import gzip
import json
import math
import tempfile
import time
import timeit
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.isolation import in_fresh_process, peak_megabytes
from gpuga.errors import InputError
from gpuga.formats.reader import read
from gpuga.problem.route import Route
from gpuga.weights.encoding import encode

Figures = dict[str, float | bool]


def points(cities: int) -> NDArray[np.float64]:
    return np.random.default_rng(0).random((cities, 2)) * 1e4


def save_coordinates(path: Path, cities: int) -> None:
    rows = (f"stop {city},{x!r},{y!r}\n" for city, (x, y) in enumerate(points(cities).tolist()))
    path.write_text("name,x,y\n" + "".join(rows))


def save_tsplib(path: Path, cities: int) -> None:
    header = f"DIMENSION: {cities}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION"
    table = np.column_stack([np.arange(1, cities + 1), points(cities) * 100])
    np.savetxt(path, table, "%d", header=header, comments="")


def save_matrix(path: Path, cities: int, digits: str) -> None:
    x, y = points(cities).T
    np.savetxt(path, np.hypot(x[:, None] - x, y[:, None] - y), digits, ",")


def save_workbook(path: Path, cities: int) -> None:
    import openpyxl  # imported late, so that the timed processes do not start with it loaded

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [["x", "y"], *points(cities).tolist()]:
        sheet.append(row)
    book.save(path)


def save_edges(path: Path, cities: int) -> None:
    pairs = combinations(enumerate(points(cities).tolist()), 2)
    rows = (
        f"{one},{other},{math.dist(here, there):.2f}\n" for (one, here), (other, there) in pairs
    )
    path.write_text("from,to,distance\n" + "".join(rows))


def save_windows_text(path: Path, mebibytes: int) -> None:
    row = "München Süd,48.137123,11.575123\r\n".encode("cp1252")
    path.write_bytes(row * (mebibytes * 2**20 // len(row)))


def save_compressed_zeros(path: Path) -> None:
    path.write_bytes(gzip.compress(b"0,0\n" * 2**22) * 64)


def save_oversized_workbook(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2**27))


CASES: dict[str, Callable[[Path], object]] = {
    "5,000 coordinates": lambda path: save_coordinates(path, 5_000),
    "50,000 coordinates": lambda path: save_coordinates(path, 50_000),
    "50,000 cities, TSPLIB": lambda path: save_tsplib(path, 50_000),
    "50,000 coordinates, workbook": lambda path: save_workbook(path, 50_000),
    "499,500 edges": lambda path: save_edges(path, 1_000),
    "2,000 × 2,000 CSV, 2 decimals": lambda path: save_matrix(path, 2_000, "%.2f"),
    "2,000 × 2,000 CSV, 17 digits": lambda path: save_matrix(path, 2_000, "%.17g"),
    "100,000 coordinates": lambda path: save_coordinates(path, 100_000),
    "1,000,000 coordinates": lambda path: save_coordinates(path, 1_000_000),
    "10,000,000 coordinates": lambda path: path.write_bytes(b"12.5,34.5\n" * 10**7),
    "190 MiB of coordinates, Windows-1252": lambda path: save_windows_text(path, 190),
    "1,000,000 cities, TSPLIB": lambda path: save_tsplib(path, 1_000_000),
    "matrix 30,000 wide": lambda path: path.write_bytes((b"1," * 29_999 + b"1\n") * 1000),
    "gzip that unpacks to 1 GiB": save_compressed_zeros,
    "workbook that unpacks to 128 MiB": save_oversized_workbook,
}


def time_reading(path: Path) -> Figures:
    start = time.perf_counter()
    try:
        encode(read(path), Route())
        refused = False
    except InputError:
        refused = True
    seconds = time.perf_counter() - start
    return {"seconds": round(seconds, 2), "megabytes": round(peak_megabytes()), "refused": refused}


def measure() -> dict[str, Figures]:
    """Seconds, peak memory and the outcome of each case."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        for name, save in CASES.items():
            save(path)
            figures[name] = in_fresh_process(time_reading, path)
    return figures


def against_pandas(cities: int) -> dict[str, Figures]:
    """The CPU time of `read` and of `pandas.read_csv` on CSV files of points: the best of three."""
    import pandas as pd  # imported late, so that the timed processes do not start with it loaded

    x, y = points(cities).T
    tables = {
        "name,x,y": {"name": [f"stop {city}" for city in range(cities)], "x": x, "y": y},
        "x,y": {"x": x, "y": y},
        "id,lat,lon": {"id": range(cities), "lat": (x / 200).round(5), "lon": (y / 100).round(5)},
    }
    figures: dict[str, Figures] = {}
    with tempfile.TemporaryDirectory() as folder:
        for header, columns in tables.items():
            pd.DataFrame(columns).to_csv(path := Path(folder, "points.csv"), index=False)
            ours, theirs = (
                min(
                    timeit.repeat(
                        partial(reader, path), timer=time.process_time, number=1, repeat=3
                    )
                )
                for reader in (read, pd.read_csv)
            )
            seconds = {"seconds": round(ours, 3), "pandas_seconds": round(theirs, 3)}
            figures[header] = seconds | {"ratio": round(ours / theirs, 1)}
    return figures


def main() -> None:
    for name, figures in (measure() | against_pandas(1_000_000)).items():
        print(f"{name:40}{json.dumps(figures)}")


if __name__ == "__main__":
    main()
