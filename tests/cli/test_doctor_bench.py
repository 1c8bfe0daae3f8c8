"""`gpuga doctor --bench`, on tiny sizes or with made-up timings."""

import json

import pytest

from gpuga.cli import doctor_bench
from gpuga.devices import diagnosis
from tests.cli.running import gpuga

TINY = [(8, 20, 2), (4, 20), (2, 8), (60,)]


@pytest.fixture(autouse=True)
def _without_the_full_check(monkeypatch):
    monkeypatch.setattr(diagnosis, "check_in_full", lambda gpu: None)


@pytest.fixture
def _tiny(monkeypatch):
    jobs = zip(doctor_bench.JOBS.items(), TINY, strict=True)
    monkeypatch.setattr(
        doctor_bench, "JOBS", {name: (*job[:2], [size]) for (name, job), size in jobs}
    )


def pretend(monkeypatch, run):
    monkeypatch.setattr(doctor_bench, "JOBS", {"a job": (run, "size {}", [(1,), (2,), (3,)])})


@pytest.mark.usefixtures("_tiny")
def test_with_no_gpu_it_prints_a_table_of_the_cpu():
    outcome = gpuga("doctor", "--bench")
    heading, _, *rows = (
        line.split("|")[1:-1] for line in outcome.stdout.splitlines() if "|" in line
    )
    assert [cell.strip() for cell in heading] == ["Job", "Size", "cpu, s"]
    assert [row[0].strip() for row in rows] == list(doctor_bench.JOBS)
    assert "Running on" not in outcome.stderr


@pytest.mark.cuda
@pytest.mark.usefixtures("_tiny")
@pytest.mark.slow
def test_a_gpu_agrees_on_each_job():
    report = json.loads(gpuga("doctor", "--bench", "--json").stdout)
    assert {"CuPy", "NVRTC", "processor"} < report["machine"].keys()
    assert [([*row["seconds"]][:2], row["agree"]) for row in report["bench"]] == [
        (["cpu", "cuda:0"], True)
    ] * 4


@pytest.mark.cuda
def test_tours_that_differ_are_a_fault(monkeypatch):
    pretend(monkeypatch, lambda device, size: (0.1, [[0, 1, 2, size * (device == "cpu")]]))
    assert "| size 1 | 0.10   | 0.10      | DIFFER |" in gpuga("doctor", "--bench", code=1).stdout


@pytest.mark.parametrize(("unit", "reached"), [(0.5, 3), (1, 2), (2, 1)])
def test_a_job_grows_only_while_the_slowest_device_keeps_up(monkeypatch, unit, reached):
    pretend(monkeypatch, lambda device, size: (unit * size**3 * (device == "slow"), []))
    (timing,) = doctor_bench.time_jobs(["fast", "slow"])
    assert (timing.size, timing.seconds) == (
        f"size {reached}",
        {"fast": 0, "slow": unit * reached**3},
    )
