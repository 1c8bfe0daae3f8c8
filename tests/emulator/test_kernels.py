"""Correct kernels give the answers that NumPy and Python give."""

import numpy as np
import pytest

from .testing import sample_module

pytestmark = pytest.mark.cuda

ROWS = np.dtype([("values", "u8"), ("width", "i4"), ("scale", "f8")], align=True)
TOTALS = np.dtype([("partial", "u8"), ("total", "u8"), ("finished", "u8")], align=True)
SETTINGS = {
    "shuffled": {"seed": 7},
    "orderly": {"seed": 0},
    "portable": {"portable_switch": True},
    "memory": {"mode": "memory"},
    "races": {"mode": "races"},
    "profile": {"mode": "profile"},
}


@pytest.fixture(params=SETTINGS)
def kernels(request, emulator):
    with emulator.settings(**SETTINGS[request.param]):
        yield sample_module("correct.cu").get_function


def test_the_last_block_sums_each_row(cupy, kernels):
    values = np.random.default_rng(1).integers(2**31, size=(3, 1000), dtype=np.int32)
    on_gpu = cupy.asarray(values)
    partial, total = cupy.empty((3, 5), np.int64), cupy.empty(3, np.int64)
    finished = cupy.zeros(3, np.uint32)
    rows = np.array((on_gpu.data.ptr, 1000, 1.5), ROWS)[()]
    totals = np.array((partial.data.ptr, total.data.ptr, finished.data.ptr), TOTALS)[()]
    kernels("sum_rows")((5, 3), (128,), (rows, totals))
    assert total.get().tolist() == np.ceil(1.5 * values).sum(axis=1).tolist()


def test_rows_reverse_through_dynamic_shared_memory(cupy, kernels):
    rows = np.arange(64 * 45, dtype=np.uint16).reshape(64, 45)
    on_gpu = cupy.asarray(rows)
    kernels("reverse_rows")((2,), (1024,), (on_gpu, np.int32(45)), shared_mem=32 * 45 * 2)
    assert (on_gpu.get() == rows[:, ::-1]).all()


def test_shuffles_and_votes_follow_the_programming_guide(cupy, kernels):
    values = np.random.default_rng(2).integers(2**62, size=32)
    results = cupy.empty((9, 32), np.int64)
    kernels("collectives")((1,), (32,), (cupy.asarray(values), results))
    lanes = np.arange(32)
    expected = [
        values[::-1],
        values[lanes // 8 * 8 + 2],
        values[np.where(lanes >= 3, lanes - 3, lanes)],
        values[np.where(lanes % 16 < 13, lanes + 3, lanes)] % 100,
        values[lanes ^ 5],
        np.full(32, (values % 2) @ 2**lanes),
        (values[:, None] % 5 == values % 5) @ 2**lanes,
        np.full(32, 1),
        np.where(lanes < 10, 0x3FF, 20),
    ]
    assert results.get().tolist() == np.array(expected).tolist()


def test_barriers_count_votes_in_a_block_with_a_partial_warp(cupy, kernels):
    results = cupy.empty(3, np.int32)
    kernels("count_votes")((1,), (100,), (results,))
    assert results.get().tolist() == [34, 1, 0]


def test_atomics_lose_no_update(cupy, kernels):
    values = np.random.default_rng(3).integers(2**50, size=192, dtype=np.uint64)
    results = cupy.asarray(np.array([0, 2**63, 0, 0, 0xFFFF, 0, 0, 0, 0], np.uint64))
    kernels("atomics")((3,), (64,), (cupy.asarray(values), results))
    expected = [values.sum(), values.min(), values.max(), 0xF0F0, 0xF0F0, 1, 7, 191 * 5, 5]
    assert results.get().tolist() == expected


@pytest.mark.parametrize("value", [0, 0x00F1_0000_0000_0000, 0xFEDC_BA98_0765_4324])
def test_bit_tricks_match_pythons_integers(cupy, kernels, value):
    results = cupy.empty(10, np.uint64)
    kernels("bit_tricks")((1,), (1,), (np.uint64(value), results))
    low = value % 2**32
    assert results.get().tolist() == [
        *(low.bit_count(), value.bit_count()),
        *((low & -low).bit_length(), (value & -value).bit_length()),
        *(32 - low.bit_length(), 64 - value.bit_length()),
        *(low * low >> 32, value * value >> 64),
        *([3, 1, 4, 1, 5, 9, 2, 6][value % 8], value >> 32),
    ]
