"""Sweeps on a file system that refuses locks, as NFS and Lustre may."""

import errno
import fcntl
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from filelock import SoftFileLease

from gpuga import GpugaError, InputError, locks
from gpuga.sweeps import database
from gpuga.sweeps.store import open_store
from tests.sweeps.helpers import SPEC, answers, run

OUT, LEASE = Path("out"), Path("out/sweep.lease")

# Makes every lock call of a process fail, including SQLite's, which Python cannot patch.
REFUSE_LOCKS = """
#include <dlfcn.h>
#include <errno.h>
static int refuse() { errno = ENOSYS; return -1; }
extern "C" int flock(int, int) { return refuse(); }
extern "C" int fcntl64(int file, int command, void* argument) {
  if (command >= 5 && command <= 7) return refuse();  // F_GETLK, F_SETLK and F_SETLKW
  return ((int (*)(int, int, void*))dlsym(RTLD_NEXT, "fcntl64"))(file, command, argument);
}
extern "C" int fcntl(int file, int command, void* argument) {
  return fcntl64(file, command, argument);
}
"""
SWEEP_AND_READ = """
import sqlite3, pytest
from tests.sweeps.helpers import SPEC, run
with pytest.raises(sqlite3.OperationalError):
    sqlite3.connect("plain.sqlite", timeout=0).execute("CREATE TABLE t (c)")
run(SPEC | {"runs": 2}, threads=1)
result = run(SPEC, threads=1)
print(result.ran, len(list(result.rows())))
"""


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(fcntl, "lockf", refuse)


@pytest.fixture(autouse=True)
def short_leases(monkeypatch):
    monkeypatch.setattr(locks, "RENEWAL_SECONDS", 0.02)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs LD_PRELOAD")
def test_a_sweep_runs_resumes_and_is_read_when_every_lock_call_fails():
    Path("refuse.cpp").write_text(REFUSE_LOCKS)
    subprocess.run(["g++", "-shared", "-fPIC", "refuse.cpp", "-o", "refuse.so"], check=True)
    run(SPEC, "usual")
    environment = os.environ | {
        "LD_PRELOAD": str(Path("refuse.so").absolute()),
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    command = [sys.executable, "-c", SWEEP_AND_READ]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert ended.stdout.split() == ["4", "12"], ended.stderr
    assert f"cannot be locked on this file system ({os.strerror(errno.ENOSYS)})" in ended.stderr
    assert answers() == answers("usual")
    assert not LEASE.exists()


@pytest.mark.usefixtures("no_locks")
@pytest.mark.parametrize("second_has_locks", [False, True])
def test_a_lease_keeps_a_second_sweep_out(second_has_locks, monkeypatch):
    with open_store(OUT, write=True) as first:
        if second_has_locks:
            monkeypatch.setattr(fcntl, "flock", lambda *_: None)
        with pytest.raises(InputError, match="another sweep"):
            run(SPEC)
        assert not first.has_lost_lock
    assert run(SPEC).ran == 12


@pytest.mark.usefixtures("no_locks")
def test_a_lease_that_nobody_renews_expires(monkeypatch, caplog):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.5)
    OUT.mkdir()
    with SoftFileLease(LEASE, lease_duration=0.5):
        abandoned = LEASE.read_bytes()  # it names a live process, so only its age can free it
    LEASE.write_bytes(abandoned)
    assert run(SPEC).ran == 12
    assert "is not being renewed" in caplog.text


@pytest.mark.usefixtures("no_locks")
def test_a_sweep_whose_lease_was_taken_writes_nothing_more():
    def take_lease(progress):
        if progress.finished:
            LEASE.write_text("another sweep's")
            stored.append(Path("out/sweep.sqlite").read_bytes())

    stored = []
    with pytest.raises(GpugaError, match="lost the lease"):
        run(SPEC, progress=take_lease)
    assert stored == [Path("out/sweep.sqlite").read_bytes()]
    assert not Path("out/results.csv").exists()


@pytest.mark.parametrize("reader_has_locks", [False, True])
def test_a_reader_neither_sees_nor_undoes_half_a_commit(reader_has_locks, request):
    run(SPEC)
    if not reader_has_locks:
        request.getfixturevalue("no_locks")
    with closing(sqlite3.connect("file:out/sweep.sqlite?nolock=1", uri=True)) as writer:
        writer.execute("PRAGMA cache_size = 1")  # so that pages reach the file before the commit
        writer.execute("UPDATE runs SET length = 0, history = zeroblob(100000)")
        files = {path: path.read_bytes() for path in OUT.iterdir()}
        assert len(files[OUT / "sweep.sqlite"]) > 100_000
        with open_store(OUT) as store:
            assert 0 not in store.distinct("length")
        assert {path: path.read_bytes() for path in OUT.iterdir()} == files


@pytest.mark.usefixtures("no_locks")
def test_a_copy_that_a_commit_overtakes_is_made_again(monkeypatch):
    def copy_during_a_commit(source, target):
        monkeypatch.setattr(shutil, "copyfile", copy)
        Path(target).write_text("torn")
        run(SPEC | {"runs": 4})

    run(SPEC)
    copy = shutil.copyfile
    monkeypatch.setattr(database.shutil, "copyfile", copy_during_a_commit)
    with open_store(OUT) as store:
        assert store.count_all() == 16


def test_a_folder_may_have_the_characters_of_a_uri_in_its_name():
    assert len(list(run(SPEC, "what? 100%20#é").rows())) == 12
    assert Path("what? 100%20#é/sweep.sqlite").exists()
