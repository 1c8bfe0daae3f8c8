import pytest

from gpuga import resources


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def make(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        resources._limits.cache_clear()

    monkeypatch.setattr(resources, "MEMBERSHIPS", tmp_path / "membership")
    monkeypatch.setattr(resources, "GROUPS", tmp_path)
    monkeypatch.setattr(resources.os, "sched_getaffinity", lambda _: range(64), raising=False)
    yield make
    resources._limits.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/cpu.max": "250000 100000",
                "job/memory.max": "1000",
                "job/step/memory.max": "max",
            },
        ),
        (
            "3:cpu:/a\n2:memory:/a",
            {
                "cpu/cpu.cfs_quota_us": "300",
                "cpu/cpu.cfs_period_us": "100",
                "memory/a/memory.limit_in_bytes": "1000",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_groups_limits_are_obeyed(groups, membership, files):
    groups(membership, files)
    assert resources.usable_cores() == 3
    assert resources.free_memory() < 1000


def test_no_limit_leaves_the_whole_machine(groups):
    groups("0::/", {"cpu.max": "max 100000", "memory.max": "max"})
    assert resources.usable_cores() == 64
    assert resources.free_memory() > 2**20
