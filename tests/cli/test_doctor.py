"""The doctor runs the CPU's kernels, and a failure is never taken for Ctrl-C."""

import json

import pytest

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.weights.encoding import Encoding
from tests.cli.running import QUICK, gpuga


def cpu_finding():
    return json.loads(gpuga("doctor", "--json", code=1).stdout)["devices"][0]


@pytest.fixture
def _kernels_do_not_load(monkeypatch):
    def fail(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(CpuDevice, "load", fail)


@pytest.mark.usefixtures("_kernels_do_not_load")
def test_kernels_that_do_not_load_are_a_fault():
    finding = cpu_finding()
    assert (finding["device"], finding["works"], finding["faulty"]) == ("cpu", False, True)
    assert "EOFError: Ran out of input" in finding["detail"]


@pytest.mark.usefixtures("_kernels_do_not_load")
def test_the_end_of_a_file_is_not_an_interruption():
    said = gpuga("solve", "towns.csv", *QUICK, code=1).stderr
    assert "ended too soon" in said
    assert "Interrupted" not in said


def test_wrong_sums_are_a_fault(monkeypatch):
    table = Encoding.table
    monkeypatch.setattr(Encoding, "table", lambda *arguments: table(*arguments) * 2)
    finding = cpu_finding()
    assert finding["faulty"]
    assert "length" in finding["detail"]
