"""Lengths, entropies and selection for other people's GAs. CuPy arrays stay on their GPU."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu
from gpuga.devices.parity_cases import cases_for
from gpuga.devices.parity_instances import WeightKind
from gpuga.devices.self_check import check_once
from gpuga.errors import InputError
from gpuga.formats.reader import as_problem
from gpuga.schemes.allocation import Allocator
from gpuga.schemes.external_tours import measure
from gpuga.schemes.selections import plan_selection
from gpuga.schemes.user_selection import call_selector
from gpuga.settings.checks import SEED, whole_number
from gpuga.settings.choice import Choice, choose
from gpuga.settings.operators import CLASSIC, EDGE_SHARE
from gpuga.settings.options import LARGEST_POPULATION
from gpuga.settings.settings import resolve
from gpuga.state.plan import Device
from gpuga.state.population import ANCESTOR, ENTROPIES, LINEAGE
from gpuga.weights.encoding import Encoding
from gpuga.weights.problem_batch import batch_of

# Float lengths become integers below this, which a double still holds exactly.
LENGTH_BITS = 46


def lengths(problem: Any, tours: Any) -> Any:
    """The length of each row of `tours`, as the search measures it."""
    with _device_of(tours) as device:
        encoding, pool = measure(as_problem(problem), _integers_on(device, tours), device)
        _check_paths(device, encoding, "random")
        if encoding.scaling.exact:
            return pool.lengths[0]
        return device.upload(encoding.to_user(device.download(pool.lengths)[0]))


def entropies(problem: Any, tours: Any, k: float = EDGE_SHARE.default) -> Any:
    """For each tour, the variance of all its edges, of the shortest share k, and of the longest."""
    share = EDGE_SHARE.kind.check("k", k)
    with _device_of(tours) as device:
        encoding, pool = measure(as_problem(problem), _integers_on(device, tours), device, share)
        _check_paths(device, encoding, "partial-variance")
        if encoding.scale == 1:
            return pool.entropies[0]
        return device.upload(device.download(pool.entropies)[0] / encoding.scale**2)


def select(
    lengths: Any,
    selection: str | Callable[..., Any] = "tournament",
    count: int | None = None,
    *,
    seed: int | None = None,
    entropies: Any = None,
    lineage: Any = None,
) -> Any:
    """Draw `count` parents, by default one for each tour. Draws 2i and 2i + 1 are a pair.

    `entropies` is what the function of that name returns. `lineage` holds one integer for each
    tour, the same for tours with the same best ancestor.
    """
    choice = choose("selection", selection)
    if CLASSIC not in choice.operator.schemes:
        raise InputError(f"selection {choice.name} pairs the members of EAX, and draws nothing.")
    seed = secrets.randbits(63) if seed is None else SEED.check("seed", seed)
    with _device_of(lengths) as device:
        arrays = _check_arrays(choice, lengths=lengths, entropies=entropies, lineage=lineage)
        count = len(arrays["lengths"]) if count is None else count
        count = whole_number(1, LARGEST_POPULATION).check("count", count)
        if choice.function:
            return device.upload(call_selector(choice, arrays, count, seed, 0).astype(np.int32))
        _check_paths(device, None, choice, max(count, len(arrays["lengths"])))
        return _draw(choice, device, arrays, count, seed)


def _draw(choice: Choice, device: Device, arrays: dict[str, Any], count: int, seed: int) -> Any:
    batch, lengths = Allocator(device, 1), arrays["lengths"]
    if lengths.dtype.kind == "f" or lengths.max() >= 2**LENGTH_BITS:
        exponent = np.frexp(float(lengths.max()))[1]
        lengths = np.rint(np.ldexp(lengths.astype(np.float64), LENGTH_BITS - exponent))
    pool = batch.new_pool(1, len(lengths), 0, count, choice.operator.needs)
    device.store(pool.lengths, lengths[None])
    device.store(pool.shortest, lengths.min()[None])
    device.store(pool.shortest_slot, lengths.argmin()[None])
    if pool.has_entropies:
        device.store(pool.entropies, np.abs(arrays["entropies"][None]))  # -0.0 would sort first
    if pool.has_lineage:
        lines = np.zeros((1, pool.size, LINEAGE), np.int64)
        lines[0, :, ANCESTOR] = np.unique(arrays["lineage"], return_inverse=True)[1]
        device.store(pool.lineage, lines)
    plan = plan_selection(choice, batch, pool)
    device.prepare(plan, batch.new_runs([seed]), 10 * count).run()
    return pool.parents[0]


def _check_arrays(choice: Choice, **given: Any) -> dict[str, NDArray[Any]]:
    arrays = {}
    for name in ("lengths", *sorted(choice.operator.needs & given.keys())):
        if given[name] is None:
            raise InputError(f"selection {choice.name} needs the argument {name}.")
        array = arrays[name] = (
            given[name].get() if _is_cupy(given[name]) else _as_array(given[name])
        )
        size = arrays["lengths"].size
        shape = (size, ENTROPIES) if name == "entropies" else (size,)
        if array.dtype.kind not in "iuf" or array.shape != shape or size < 2:
            raise InputError(
                f"{name} must be numbers of shape {shape}, for at least 2 tours, "
                f"not {array.dtype} of shape {array.shape}."
            )
        if name != "lineage" and not (np.isfinite(array) & (array >= 0)).all():
            raise InputError(f"{name} must be finite and not negative.")
    return arrays


def _check_paths(
    device: Device, encoding: Encoding | None, selection: str | Choice, size: int = 2
) -> None:
    """The kernels are those of a classic run with such weights and such a selection."""
    if isinstance(device, CudaDevice):
        weighing = WeightKind.of(batch_of(encoding)) if encoding else WeightKind()
        settings = resolve(
            {"crossover": "ox", "selection": selection, "population": size}, cities=1
        )
        check_once(device.gpu, cases_for(weighing, 1, settings))


def _is_cupy(array: Any) -> bool:
    return type(array).__module__.partition(".")[0] == "cupy"


def _as_array(values: Any) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError("the rows of an array must all have one length.") from None


def _integers_on(device: Device, tours: Any) -> Any:
    if _is_cupy(tours):
        return tours if tours.flags.c_contiguous else device.upload(tours.get())
    array = _as_array(tours)
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<"))


@contextmanager
def _device_of(array: Any) -> Iterator[Device]:
    if not _is_cupy(array):
        with closing(CpuDevice()) as cpu:
            yield cpu
        return
    gpu = find_gpu(array.device.id)
    check_once(gpu)
    # On the caller's own stream, so that our work is ordered with theirs.
    yield CudaDevice(gpu, share_stream=True)
