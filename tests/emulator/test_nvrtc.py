"""What the real compiler reports."""

import pytest

from .nvrtc import CompileError, resources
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
