"""The profile and steps modes, against counts worked out by hand."""

import platform

import numpy as np
import pytest

from .profile import Traffic
from .testing import line_of, sample_module

pytestmark = pytest.mark.cuda


@pytest.fixture
def profile_of(emulator):
    def profile_of(name, threads, *arguments, launches=1):
        with emulator.profiling() as profiles:
            for _ in range(launches):
                sample_module("traffic.cu").get_function(name)((1,), (threads,), arguments)
        return profiles[name]

    return profile_of


@pytest.mark.parametrize(
    ("start", "stride", "sectors", "wanted"),
    [
        (0, 1, 4, 128),  # Coalesced: 32 lanes of 4 bytes fill four sectors.
        (1, 1, 5, 128),  # The same, spilling into a fifth.
        (0, 2, 8, 128),
        (0, 8, 32, 128),  # A sector for each lane, and no worse beyond.
        (0, 20, 32, 128),
        (0, 0, 1, 4),  # Every lane reads the same word.
    ],
)
def test_sectors_follow_the_stride(cupy, profile_of, start, stride, sectors, wanted):
    source, target = cupy.zeros(4000, np.int32)[start:], cupy.empty(192, np.int32)
    profile = profile_of("copy", 64, source, target, np.int32(stride), np.int32(3))
    requests = 2 * 3  # Two warps, three rounds.
    assert profile.loads == Traffic(requests, requests * sectors, requests * wanted)
    assert profile.loads.efficiency == wanted / (32 * sectors)
    assert profile.stores == Traffic(requests, requests * 4, requests * 128)
    assert profile.lanes_at_work == 1


def test_launches_add_up_and_split_by_line(cupy, profile_of):
    arguments = cupy.zeros(256, np.int32), cupy.empty(32, np.int32), np.int32(8), np.int32(1)
    profile = profile_of("copy", 32, *arguments, launches=2)
    lines = profile.by_line()
    assert profile.launches == 2
    assert lines[line_of("traffic.cu", "i * stride")].loads == Traffic(2, 64, 256)
    assert lines[line_of("traffic.cu", "target[i]")].stores == Traffic(2, 8, 256)


@pytest.mark.parametrize("lanes", [1, 8, 32])
def test_idle_lanes_show_and_shared_memory_is_no_traffic(cupy, profile_of, lanes):
    profile = profile_of("some_lanes_work", 32, cupy.zeros(1, np.int32), np.int32(lanes))
    assert profile.lanes_at_work == pytest.approx(lanes / 32, abs=0.005)
    assert profile.loads == profile.stores == Traffic()
    assert profile.atomics == Traffic(1, 1, 4)


def test_each_branch_makes_its_own_request(cupy, profile_of):
    assert profile_of("diverge", 32, cupy.zeros(65, np.int32)).loads == Traffic(2, 8, 128)


@pytest.mark.parametrize("barrier", [0, 1])
def test_the_longest_warp_includes_what_it_waits_for(emulator, barrier):
    with emulator.counting_steps() as launches:
        kernel = sample_module("traffic.cu").get_function("take_turns")
        kernel((3,), (64,), (np.int32(10_000), np.int32(barrier)))
    (steps,) = launches
    assert (steps.kernel, steps.warps) == ("take_turns", 6)
    assert steps.total > 6 * 10_000
    assert steps.longest / steps.total == pytest.approx((1 + barrier) / 6, rel=0.01)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the patterns are for x86-64")
def test_steps_can_be_counted_in_instructions(cupy, emulator):
    def total(unit):
        arguments = cupy.zeros(64), cupy.zeros(64, np.float32), np.int32(100)
        with emulator.counting_steps(unit) as launches:
            sample_module("traffic.cu").get_function("mixed_precision")((1,), (64,), arguments)
        return launches[0].total

    assert total("fp64") == 2 * 100 * 2  # Two warps.
    # Each round also loads and stores two numbers.
    assert total("blocks") < 2 * 100 * 7 <= total("instructions")
