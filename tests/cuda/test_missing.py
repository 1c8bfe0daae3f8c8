"""Each thing that can be missing is named, with what to install."""

import logging
import os
import subprocess
import sys

import pytest

import gpuga
from gpuga.api import devices
from gpuga.cuda.cards import import_cupy
from tests.support import plane

SMALL = {"crossover": "ox", "population": 4, "generations": 1}


def assert_explained(caplog, cause, remedy):
    with pytest.raises(gpuga.DeviceError, match=f"{cause}.*{remedy}"):
        gpuga.solve(plane(6), device="cuda", **SMALL)
    with caplog.at_level(logging.INFO, "gpuga"):
        assert gpuga.solve(plane(6), **SMALL).device == "cpu"
    assert cause in caplog.text


def test_no_card(caplog):
    assert_explained(caplog, "no CUDA card", "driver")


def test_no_cupy(caplog, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert_explained(caplog, "CuPy is not installed", "cuda12")


@pytest.mark.cuda
def test_no_nvrtc(caplog, monkeypatch):
    def fail():
        raise RuntimeError("libnvrtc.so.12: cannot open shared object file")

    monkeypatch.setattr(import_cupy().cuda.nvrtc, "getVersion", fail)
    assert_explained(caplog, "NVRTC", "cuda12")


@pytest.mark.cuda
def test_no_such_card():
    with pytest.raises(gpuga.DeviceError, match="no card cuda:99"):
        gpuga.solve(plane(6), device="cuda:99", **SMALL)


def test_no_folder_for_cupy(tmp_path):
    (tmp_path / "file").touch()
    code = "import gpuga; print(gpuga.solve([[0, 1], [1, 0]]).device)"
    variables = os.environ | {"CUPY_CACHE_DIR": str(tmp_path / "file/below")}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=variables, text=True) == "cpu\n"
    )


@pytest.mark.cuda
def test_auto_leaves_a_card_that_another_program_holds(monkeypatch):
    def refuse(card):
        raise gpuga.DeviceError("it is busy")

    monkeypatch.setattr(devices, "CudaDevice", refuse)
    assert gpuga.solve(plane(6), **SMALL).device == "cpu"
