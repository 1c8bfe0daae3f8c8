"""The races mode: what orders memory, and what only seems to."""

from contextlib import nullcontext

import numpy as np
import pytest

from .testing import line_of, refused, sample_module

pytestmark = pytest.mark.cuda

BETWEEN = ["nothing", "shuffle", "vote", "half_syncwarp", "syncwarp", "syncthreads"]
HANDOVER = ["no_fence", "early_fence", "unjoined", "plain_read", "cache_bypassed", "second_fence"]


@pytest.fixture(params=[0, 1, 2], ids="seed {}".format)
def launch(request, cupy, emulator):
    """A race must be found in the orderly schedule too, where the answer comes out right."""

    def launch(name, blocks, threads, *numbers):
        values = cupy.zeros(128, np.int32)
        kernel = sample_module("races.cu").get_function(name)
        kernel((blocks,), (threads,), (values, *map(np.int32, numbers)), shared_mem=4)
        return values.get().tolist()

    with emulator.settings(mode="races", seed=request.param):
        yield launch


def racing_unless(is_ordered, report="race on"):
    return nullcontext() if is_ordered else refused(report)


@pytest.mark.parametrize(("blocks", "threads"), [(1, 2), (2, 1)])
def test_adding_one_races_unless_it_is_atomic(launch, blocks, threads):
    assert launch("count", blocks, threads, True)[0] == 2
    line = line_of("races.cu", "*total + 1")
    with refused(f"kernel count: race .*\n.*a write by .* {line}\n.*a read by .* {line}$"):
        launch("count", blocks, threads, False)


@pytest.mark.parametrize("between", BETWEEN)
@pytest.mark.parametrize(
    ("partner_bit", "weakest"), [(1, "half_syncwarp"), (16, "syncwarp"), (32, "syncthreads")]
)
def test_only_a_barrier_that_both_threads_pass_orders_them(launch, partner_bit, weakest, between):
    with racing_unless(BETWEEN.index(between) >= BETWEEN.index(weakest), "race .* shared variable"):
        results = launch("exchange", 2, 64, partner_bit, BETWEEN.index(between))
        assert results == 2 * [thread ^ partner_bit for thread in range(64)]


@pytest.mark.parametrize("name", ["overwrite", "read_counter"])
@pytest.mark.parametrize("between", ["vote", "syncwarp", "syncthreads"])
def test_one_access_is_checked_against_many_earlier_ones(launch, name, between):
    with racing_unless(between == "syncthreads"):
        assert launch(name, 1, 64, BETWEEN.index(between))[63] == (1 if name == "overwrite" else 64)


@pytest.mark.parametrize("handover", HANDOVER)
def test_blocks_hand_over_only_by_a_fence_and_then_an_atomic(launch, handover):
    report = "may be stale" if handover == "plain_read" else "race on .* a global array"
    with racing_unless(handover in ("cache_bypassed", "second_fence"), report):
        values = launch("gather", 5, 64, HANDOVER.index(handover))
        assert (values[0], values[64:69]) == (0, [0, 1, 2, 3, 4])
