"""What the real compiler reports, and occupancy against cases worked out by hand."""

import pytest

from .nvrtc import CompileError, Resources, occupancy, resources
from .testing import SAMPLES, sample_source

CROWDED = """
extern "C" __global__ void crowded(volatile double* values) {
  double held[40];
  #pragma unroll
  for (int i = 0; i < 40; i++) held[i] = values[i];
  #pragma unroll
  for (int i = 0; i < 40; i++) values[39 - i] = held[i];
}
"""


@pytest.mark.parametrize("file", sorted(path.name for path in SAMPLES.iterdir()))
def test_the_samples_are_real_cuda(file):
    source = sample_source(file)
    assert len(resources(source, "sm_75", ["--std=c++17"])) == source.count("__global__")


def test_each_kernel_has_its_own_report():
    kernels = resources(sample_source("correct.cu"), "sm_75", ["--std=c++17"])
    assert kernels["sum_rows"].shared_memory == 272
    assert kernels["increment"].shared_memory == kernels["increment"].stack == 0


def test_too_few_registers_show_as_spills():
    roomy = resources(CROWDED, "sm_80")["crowded"]
    cramped = resources(CROWDED, "sm_80", ["--maxrregcount=32"])["crowded"]
    assert roomy.registers >= 80
    assert (roomy.spill_stores, roomy.spill_loads) == (0, 0)
    assert cramped.registers == 32
    assert min(cramped.spill_stores, cramped.spill_loads, cramped.stack) >= 4 * (80 - 32)


def test_an_error_carries_the_log():
    with pytest.raises(CompileError, match='identifier "missing" is undefined'):
        resources("__global__ void broken() { missing(); }", "sm_75")


@pytest.mark.parametrize(
    ("card", "registers", "threads", "shared_memory", "warps"),
    [
        ("T4", 64, 256, 0, 32),
        ("T4", 65, 256, 0, 24),  # 72 registers: 28 warps, so three blocks of eight.
        ("T4", 65, 1024, 0, 0),
        ("T4", 32, 32, 0, 16),  # Sixteen blocks at most.
        ("T4", 32, 128, 20_000, 12),
        ("A100", 32, 256, 0, 64),
        ("A100", 40, 64, 0, 48),  # Twelve warps in each quarter.
        ("A100", 32, 128, 41 * 1024, 12),  # Four would fit, but for the reserved kilobyte.
        ("H100", 32, 128, 41 * 1024, 20),
        ("H100", 32, 128, 228 * 1024, 0),
    ],
)
def test_occupancy_is_set_by_the_scarcest_resource(card, registers, threads, shared_memory, warps):
    kernel = Resources(registers, shared_memory // 2, stack=0, spill_stores=0, spill_loads=0)
    most_warps = 32 if card == "T4" else 64
    assert occupancy(card, kernel, threads, shared_memory // 2) == warps / most_warps
