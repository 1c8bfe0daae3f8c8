from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import gpuga
from gpuga.cuda import launcher, sources
from gpuga.cuda.device import CudaDevice
from gpuga.state.plan import Workspace
from tests.support import initialised_engine, open_unchecked, plane

pytestmark = pytest.mark.cuda


@pytest.fixture
def gpu():
    with closing(open_unchecked("cuda")) as device:
        yield device


@pytest.mark.parametrize(
    "options", [{"preset": "enhanced-sus"}, {"crossover": "ox", "selection": "enhanced"}]
)
def test_a_chunk_is_graphs_of_at_most_six_launches_a_generation(emulator, gpu, options):
    engine = initialised_engine(plane(10), gpu, population=4096, **options)
    program = gpu.prepare(engine.plan, engine.state.runs, 1)
    with emulator.counting() as counts:
        program.run(17)
    assert 17 <= len(counts.launches) <= 6 * 17
    assert (counts.graph_launches, counts.allocations, counts.copies, counts.memsets) == (
        2,
        0,
        0,
        0,
    )
    assert counts.synchronisations == 1  # at its end
    assert gpu.download(engine.state.runs.generations) == [18]


def test_the_population_never_leaves_the_gpu(emulator, gpu, monkeypatch):
    sizes, download = [], CudaDevice.download
    options = {"device": "cuda", "crossover": "ox", "population": 500}
    gpuga.solve(plane(100), generations=0, **options)  # so that the GPU is checked by now
    monkeypatch.setattr(
        CudaDevice,
        "download",
        lambda self, array: sizes.append(array.nbytes) or download(self, array),
    )
    gpuga.solve(plane(100), generations=20, **options)
    assert max(sizes) < 2 * 500


@pytest.mark.slow
def test_a_removed_barrier_is_caught(emulator, rewrite_kernels):
    rewrite_kernels("  __syncthreads();\n  Summary all", "  Summary all")
    with emulator.settings(mode="races"), pytest.raises(gpuga.DeviceError, match=r"tiles\.cuh"):
        initialised_engine(plane(8), open_unchecked("cuda"), crossover="ox", population=300)


@pytest.mark.slow
def test_an_overrun_is_caught(emulator, rewrite_kernels):
    rewrite_kernels("index < last; index += WARP) body", "index <= last; index += WARP) body")
    with emulator.settings(mode="memory"), pytest.raises(gpuga.DeviceError, match="out of bounds"):
        initialised_engine(plane(8), open_unchecked("cuda"), crossover="ox", population=300)


@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (lambda weights, pool, gpu: (pool, weights), "takes"),
        (lambda weights, pool, gpu: (weights,), "takes"),
        (
            lambda weights, pool, gpu: (
                weights,
                Workspace(type(pool), dict.fromkeys(vars(pool), 1)),
                pool,
            ),
            "takes",
        ),
        (
            lambda weights, pool, gpu: (weights, replace(pool, size=8.0)),
            "Pool.size must be int64",
        ),
        (
            lambda weights, pool, gpu: (weights, replace(pool, tours=gpu.zeros(64, np.int32))),
            "uint16",
        ),
        (
            lambda weights, pool, gpu: (weights, replace(pool, tours=pool.tours[:, :, ::2])),
            "contiguous",
        ),
        (
            lambda weights, pool, gpu: (weights, replace(pool, tours=np.zeros(64, np.uint16))),
            "host memory",
        ),
    ],
)
def test_a_wrong_argument_is_caught(gpu, corrupt, message):
    engine = initialised_engine(plane(8), gpu, crossover="ox", population=4)
    measuring = engine.scheme.initialisation[-1]
    with pytest.raises(TypeError, match=message):
        gpu.prepare(
            [replace(measuring, arguments=corrupt(*measuring.arguments, gpu))], engine.state.runs, 1
        )


def test_a_struct_that_differs_from_its_twin_is_caught(gpu, monkeypatch):
    monkeypatch.setattr(
        launcher, "declared_fields", lambda *names: sources.declared_fields(*names)[::-1]
    )
    with pytest.raises(TypeError, match="differs between Python and CUDA"):
        initialised_engine(plane(8), gpu, crossover="ox", population=4)


def test_too_large_a_population_is_told_one_that_fits(emulator):
    options = {"crossover": "ox", "generations": 0, "device": "cuda"}
    gpuga.solve(plane(200), population=300, **options)
    with emulator.settings(memory=2**23):
        with pytest.raises(gpuga.InputError, match=r"cuda:0 has .* would fit") as refusal:
            gpuga.solve(plane(200), population=10**6, **options)
        fitting = int(str(refusal.value).split()[-3].replace(",", ""))
        assert fitting > 1000
        assert gpuga.solve(plane(200), population=fitting, **options).evaluations == fitting
