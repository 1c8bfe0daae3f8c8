"""Each thing that can be missing is named, with what to install."""

import logging
import sys

import pytest

import gpuga
from gpuga.cuda import hardware
from gpuga.cuda.gpus import find_gpu, import_cupy
from gpuga.devices import choose
from tests.support import plane

SMALL = {"crossover": "ox", "population": 4, "generations": 1}


@pytest.fixture(autouse=True)
def plug_in(tmp_path, monkeypatch):
    """A machine with one PCI device, which is NVIDIA's GPU until a test says otherwise."""

    def plug(vendor, kind):
        (tmp_path / "slot/vendor").write_text(f"{vendor}\n")
        (tmp_path / "slot/class").write_text(f"{kind}\n")

    monkeypatch.setattr(hardware, "PCI_DEVICES", tmp_path)
    monkeypatch.setattr(hardware, "DRIVER_FILES", ())
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    (tmp_path / "slot").mkdir()
    plug("0x10de", "0x030200")
    return plug


def assert_explained(caplog, cause, remedy):
    with pytest.raises(gpuga.DeviceError, match=f"{cause}.*{remedy}"):
        gpuga.solve(plane(6), device="cuda", **SMALL)
    with caplog.at_level(logging.INFO, "gpuga"):
        assert gpuga.solve(plane(6), **SMALL).device == "cpu"
    assert cause in caplog.text


@pytest.mark.parametrize("has_cupy", [True, False])
@pytest.mark.parametrize("device", [("0x8086", "0x030000"), ("0x10de", "0x060400"), "hidden"])
def test_a_machine_with_no_gpu_gets_advice_only_if_it_asks_for_one(
    device, has_cupy, plug_in, caplog, monkeypatch
):
    if device == "hidden":
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    else:
        plug_in(*device)
    if not has_cupy:
        monkeypatch.setitem(sys.modules, "cupy", None)
    with caplog.at_level(logging.INFO, "gpuga"):
        choose.open_device(threads=1).close()
    assert caplog.messages == ["Running on the CPU (threads: 1), since no CUDA GPU was found."]
    with pytest.raises(gpuga.DeviceError, match=r"install .*driver"):
        choose.open_device("cuda")


def test_no_driver(caplog):
    assert_explained(caplog, "no CUDA GPU", "driver")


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
@pytest.mark.parametrize(
    ("offsets", "cause", "remedy"),
    [
        ([-20, -10], "is newer than its compiler, NVRTC 12", "upgrade"),
        ([-1, 10], "is newer than its compiler", "upgrade"),
        ([10, 20], "is too old for its compiler", "cuda12"),
        ([-10, -1], None, None),
    ],
)
def test_a_compiler_that_does_not_know_the_gpu(offsets, cause, remedy, caplog, monkeypatch):
    cuda = import_cupy().cuda
    known = [75 + offset for offset in offsets]
    monkeypatch.setattr(cuda.nvrtc, "getSupportedArchs", lambda: known)
    if cuda.Device(0).compute_capability != "75":
        pytest.skip("needs the emulator's GPU")
    if cause:
        assert_explained(caplog, cause, remedy)
    else:
        assert find_gpu(0).index == 0


@pytest.mark.cuda
def test_no_such_gpu():
    with pytest.raises(gpuga.DeviceError, match="no GPU cuda:99"):
        gpuga.solve(plane(6), device="cuda:99", **SMALL)
