"""Weights from single precision equal those of double, even beside a rounding boundary."""

import numpy as np
import pytest

from gpuga.cuda.sources import OPTIONS, module_source

pytestmark = [pytest.mark.cuda, pytest.mark.slow]

KERNEL = """
extern "C" __global__ void estimate(const double* steps, i64* rounded, int rounds_up) {
  const int edge = blockIdx.x * blockDim.x + threadIdx.x;
  rounded[edge] = rounded_distance(steps[2 * edge], steps[2 * edge + 1], rounds_up);
}
"""
EDGES = 2**18
ROUNDINGS = pytest.mark.parametrize("rounds_up", [False, True], ids=["nearest", "up"])


def decided_share(steps, rounds_up):
    """Return the share of edges that single precision decides, having checked each of them."""
    import cupy

    source = module_source("common.weight_table") + KERNEL
    kernel = cupy.RawModule(code=source, options=OPTIONS).get_function("estimate")
    on_gpu, rounded = cupy.empty(steps.shape), cupy.empty(len(steps), np.int64)
    on_gpu.set(np.ascontiguousarray(steps, float))
    kernel((len(steps) // 256,), (256,), (on_gpu, rounded, np.int32(rounds_up)))
    found, lengths = rounded.get(), np.sqrt((steps * steps).sum(axis=1))
    expected = np.ceil(lengths) if rounds_up else np.floor(lengths + 0.5)
    np.testing.assert_array_equal(found[found != -1], expected[found != -1])
    return np.mean(found != -1)


def in_any_direction(lengths, rng):
    """A third of the edges are nearly along an axis or a diagonal."""
    angles = rng.uniform(0, 2 * np.pi, len(lengths))
    special = np.pi / 4 * rng.integers(8, size=len(lengths)) + 2 ** rng.uniform(
        -60, 0, len(lengths)
    )
    angles[::3] = special[::3]
    return lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


@ROUNDINGS
def test_nearly_all_edges_of_any_weight_are_decided(rounds_up):
    rng = np.random.default_rng(1)
    lengths = 2 ** rng.uniform(-2, 31, EDGES)
    assert decided_share(in_any_direction(lengths, rng), rounds_up) > 0.999


@ROUNDINGS
def test_an_edge_beside_a_boundary_is_right_or_undecided(rounds_up):
    rng = np.random.default_rng(2)
    boundaries = np.floor(2 ** rng.uniform(0, 31, EDGES)) - (0 if rounds_up else 0.5)
    errors = rng.choice([-1, 1], EDGES) * 2 ** rng.uniform(-55, -20, EDGES)
    share = decided_share(in_any_direction(boundaries * (1 + errors), rng), rounds_up)
    assert 0.1 < share < 0.9  # both sides of the margin are tried


@ROUNDINGS
def test_a_grid_is_decided_except_for_pythagorean_triples(rounds_up):
    steps = np.indices((512, 512)).reshape(2, -1).T - 256.0
    assert decided_share(steps, rounds_up) > 0.99
    assert decided_share(np.outer(np.arange(1, 513) * 1001, [0, -1]), rounds_up) == 1


@ROUNDINGS
def test_tiny_steps_are_right_or_undecided(rounds_up):
    sizes = np.append(0, 2.0 ** np.linspace(-1074, 2, 255).round())
    steps = np.stack(np.meshgrid(sizes, sizes * 1.1), axis=-1).reshape(-1, 2)
    assert decided_share(steps, rounds_up) > 0
