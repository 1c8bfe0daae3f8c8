"""Where input comes from, and the limits on it."""

import gzip
import hashlib
import io
import pickle
import socket
import sys
import threading
import tracemalloc
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import openpyxl
import pytest

from gpuga.errors import GpugaError, InputError
from gpuga.formats import downloads
from gpuga.formats.reader import read
from gpuga.problem import catalogue, limits
from gpuga.problem.model import Problem
from tests.problem.brute import SAMPLES


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("file", ["towns.csv", "matrix.xlsx", "unit_square.npy", "towns.geojson"])
def test_any_format_can_be_gzipped_and_piped(monkeypatch, file):
    packed = gzip.compress((SAMPLES / file).read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert read("-").digest == read(SAMPLES / file).digest


def test_a_workbook_is_read_from_its_first_sheet_of_numbers(load, caplog):
    book = openpyxl.Workbook()
    book.active.append(["Deliveries", 2024])
    for title in ("Monday", "Tuesday"):
        sheet = book.create_sheet(title)
        for row in (["name", "x", "y"], [title, 0, 0], [7, "3", 0], ["c", 3, 4.0]):
            sheet.append(row)
    book.save(stream := io.BytesIO())
    problem = load(stream.getvalue())
    assert problem.length(range(3)) == 12
    assert problem.labels == ("Monday", "7", "c")
    assert "not 'Tuesday'" in caplog.text


def test_a_record_array_has_named_columns(load):
    array = np.array([(2.0, 1.0), (4.0, 3.0)], dtype=[("lon", float), ("lat", float)])
    assert load(npy(array)).values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps([[0, 0]]), "pickle"),
        (npy(np.array([{}], dtype=object)), "pickled"),
        (npy(np.zeros((9, 2)))[:-8], ".npy"),
        (gzip.compress(b"0,0\n1,1\n")[:-6], "cut short"),
        ((SAMPLES / "matrix.xlsx").read_bytes()[:3000], "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "neither text"),
        (b" \r\n\r\n", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_and_damaged_files_are_named(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_wrong_path_or_name(tmp_path):
    with pytest.raises(InputError, match=r"no such file.*called berlin52"):
        read("berlin25")
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback for an instance of our own; yields the file that it serves."""
    served = tmp_path / "served" / "tsp" / "nine.tsp"
    served.parent.mkdir(parents=True)
    served.write_bytes((SAMPLES / "typed.tsp").read_bytes())
    sha256 = hashlib.sha256(served.read_bytes()).hexdigest()
    nine = catalogue.CatalogueEntry("nine.tsp", 9, 1275, read(served).digest, sha256)
    monkeypatch.setattr(catalogue, "instances", lambda: {"nine": nine})
    handler = partial(SimpleHTTPRequestHandler, directory=served.parents[1])
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("GPUGA_TSPLIB_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GPUGA_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("GPUGA_DATA", raising=False)
        yield served
        server.shutdown()


def test_a_name_is_downloaded_once(mirror):
    assert read("nine").optimum == 1275
    mirror.unlink()
    assert read("NINE").optimum == 1275


def test_the_data_folder_comes_before_the_mirror(mirror, monkeypatch, tmp_path):
    mirror.rename(tmp_path / "nine.tsp")
    with pytest.raises(GpugaError, match=r"404.*GPUGA_DATA"):
        read("nine")
    monkeypatch.setenv("GPUGA_DATA", str(tmp_path))
    assert read("nine").cities == 9


def test_a_download_with_the_wrong_hash_is_not_kept(mirror, tmp_path):
    mirror.write_text("0 0\n1 1\n2 2\n")
    with pytest.raises(GpugaError, match="SHA-256"):
        read("nine")
    assert not list((tmp_path / "cache" / "tsplib").iterdir())


def workbook_with(sheet):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", sheet)
    return stream.getvalue()


PAST_LIMITS = {
    "rows": (lambda: b"x,y\n" + b"1,2\n" * 4_000_000, "more than 2,000,000 cities"),
    "columns": (lambda: b"0," * 30_000 + b"\n", "limited to 20,000"),
    "line": (lambda: b"0," * 2_000_000, "longer than the limit"),
    "edges": (lambda: b"from,to,km\n" + b"a,b,1\nb,c,1\n" * 2_600_000, "limited to 5,000,000"),
    "nodes": (
        lambda: "from,to,km\n" + "".join(f"{n},{n + 1},1\n" for n in range(21_000)),
        "limited to 20,000",
    ),
    "matrix": (
        lambda: "DIMENSION: 60000\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX",
        "DIMENSION 60000.*limited to 20,000",
    ),
    "JSON": (lambda: b"[" + b"[1,2]," * 5_100_000, "limited to 5,000,000"),
    "workbook": (lambda: workbook_with(bytes(limits.DOCUMENT_BYTES + 1)), "limit of 64 MiB"),
    "sheet": (lambda: workbook_with(b"<row></row>" * 200_000), "limit of 100,000 rows"),
}


@pytest.mark.parametrize("limit", PAST_LIMITS)
def test_input_past_a_limit_is_refused_in_little_memory(load, limit):
    build, message = PAST_LIMITS[limit]
    content = build()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_size_is_limited_before_and_after_unpacking(load, monkeypatch):
    monkeypatch.setattr(limits, "INPUT_BYTES", 2 * limits.MEBIBYTE)
    content = b"1,2\n" * limits.MEBIBYTE
    with pytest.raises(InputError, match="holds more than the limit of 2 MiB"):
        load(content)
    with pytest.raises(InputError, match="unpacks to more than the limit of 2 MiB"):
        load(gzip.compress(content, 1))


def test_a_table_past_free_memory_is_refused_with_a_size_that_fits(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 4 * 5000**2)
    with pytest.raises(InputError, match="about 2,236 cities would fit"):  # at 20 bytes an entry
        Problem.from_matrix(np.broadcast_to(1, (9000, 9000)))


def test_a_stalled_download_gives_up(mirror, monkeypatch):
    monkeypatch.setattr(downloads, "TIMEOUT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("GPUGA_TSPLIB_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(GpugaError, match=r"timeout=0\.1"):
            read("nine")


def test_lists_of_points_are_read_up_to_the_limit_and_no_further(load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CITIES", 120_000)  # past a workbook's limit
    rows = "".join(f"c{city},{city},7\n" for city in range(limits.MOST_CITIES))
    problem = load("name,x,y\n" + rows)
    assert (problem.labels[-1], problem.values[-1].tolist()) == ("c119999", [119_999, 7])
    with pytest.raises(InputError, match="more than 120,000 cities"):
        load(rows + "last,0,0\n")
