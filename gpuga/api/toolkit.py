"""`lengths`, `entropies` and `select`: gpuga's kernels as building blocks for a user's own GA.

Arrays on a GPU (CuPy, PyTorch, JAX) are processed there and give CuPy arrays. The rest use the CPU.
"""

import secrets
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.foreign_arrays import is_cupy, to_host, to_nearest_device
from gpuga.cuda.gpus import find_gpu
from gpuga.devices.parity_cases import cases_for
from gpuga.devices.parity_instances import WeightKind
from gpuga.devices.self_check import check_once
from gpuga.errors import InputError
from gpuga.formats.reader import as_problem
from gpuga.schemes.allocation import Allocator
from gpuga.schemes.external_tours import measure
from gpuga.schemes.selections import plan_selection
from gpuga.schemes.user.selection import call_selector
from gpuga.settings.checks import SEED, whole_number
from gpuga.settings.choice import Choice, choose
from gpuga.settings.operators import CLASSIC, EDGE_SHARE
from gpuga.settings.options import LARGEST_POPULATION
from gpuga.settings.settings import resolve
from gpuga.state.plan import Device
from gpuga.state.population import ANCESTOR, ENTROPIES, LINEAGE
from gpuga.weights.encoding import Encoding
from gpuga.weights.problem_batch import batch_of

# `select` scales float lengths to integers of this many bits, which a float64 holds exactly.
LENGTH_BITS = 46


def lengths(problem: Any, tours: Any) -> Any:
    """Compute the length of each closed tour in a population.

    Parameters
    ----------
    problem : Problem, path or array_like
        Anything that `solve` accepts as a problem.
    tours : array_like of int, shape (population, cities)
        Each row is a permutation of 0 to cities - 1. An array on a GPU is processed there.

    Returns
    -------
    numpy.ndarray or cupy.ndarray, shape (population,)
        The lengths, on the same device as `tours`. They are exact integers if the distances are
        integers that fit in 32 bits. Otherwise they are floats, summed from the search's
        fixed-point weights, and may differ slightly from `Problem.length`. A tour that uses a
        forbidden edge gets a large penalty.

    Raises
    ------
    InputError
        If the problem cannot be read or provably has no tour, or a row is not a permutation.
    DeviceError
        If `tours` is on a GPU that fails its self-check.

    Examples
    --------
    >>> import gpuga
    >>> rectangle = gpuga.Problem.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)], "EUC_2D")
    >>> gpuga.lengths(rectangle, [[0, 1, 2, 3], [0, 2, 1, 3]]).tolist()
    [14, 18]
    """
    tours = to_nearest_device(tours)
    with _device_of(tours) as device:
        encoding, pool = measure(as_problem(problem), _contiguous_tours(device, tours), device)
        _self_check(device, encoding, "random")
        if encoding.scaling.exact:
            return pool.lengths[0]
        return device.upload(encoding.to_user(device.download(pool.lengths)[0]))


def entropies(problem: Any, tours: Any, k: float = EDGE_SHARE.default) -> Any:
    """Compute the variances of each tour's edge lengths, which the entropy selections use.

    The selections "variance", "partial-variance" and "partition" prefer tours with low values.
    The paper on edge-variance entropy, which proposed them, calls these variances entropies.

    Parameters
    ----------
    problem : Problem, path or array_like
        Anything that `solve` accepts as a problem.
    tours : array_like of int, shape (population, cities)
        Each row is a permutation of 0 to cities - 1. An array on a GPU is processed there.
    k : float, default 0.25
        The fraction of a tour's edges that count as its shortest, and as its longest. It must be
        above 0 and below 0.5.

    Returns
    -------
    numpy.ndarray or cupy.ndarray of float, shape (population, 3)
        For each tour, the variance of all its edges, of its shortest edges and of its longest
        edges, on the same device as `tours`.

    Raises
    ------
    InputError
        If the problem cannot be read or provably has no tour, a row is not a permutation, or `k`
        is out of range.
    DeviceError
        If `tours` is on a GPU that fails its self-check.

    Examples
    --------
    The edges of this tour have the lengths 3, 4, 3 and 4.

    >>> import gpuga
    >>> rectangle = gpuga.Problem.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)], "EUC_2D")
    >>> gpuga.entropies(rectangle, [[0, 1, 2, 3]]).tolist()
    [[0.25, 0.0, 0.0]]
    """
    share = EDGE_SHARE.validator.check("k", k)
    tours = to_nearest_device(tours)
    with _device_of(tours) as device:
        encoding, pool = measure(
            as_problem(problem), _contiguous_tours(device, tours), device, share
        )
        _self_check(device, encoding, "partial-variance")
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
    """Draw parents from a population with one of gpuga's selection operators.

    Parameters
    ----------
    lengths : array_like, shape (population,)
        The lengths of at least two tours: finite and not negative. An array on a GPU is
        processed there.
    selection : str or callable, default "tournament"
        A selection as `name` or `name:key=value,...`, or your own selection function.
        `gpuga operators` lists the names. "ring" works only within EAX.
    count : int, optional
        The number of parents to draw. The default is one for each tour.
    seed : int, optional
        The same seed gives the same draws, so pass a new seed in each generation. By default the
        seed is random.
    entropies : array_like, shape (population, 3), optional
        The result of `gpuga.entropies`. Required by "variance", "partial-variance" and
        "partition".
    lineage : array_like of int, shape (population,), optional
        A label for each tour, equal for tours with the same best ancestor. Required by
        "collaborative".

    Returns
    -------
    numpy.ndarray or cupy.ndarray of int32, shape (count,)
        The parents' indices, on the same device as `lengths`. Entries 2i and 2i + 1 are a pair.

    Raises
    ------
    InputError
        If the selection is unknown, an array that it needs is missing, or an argument has the
        wrong shape or range.
    DeviceError
        If `lengths` is on a GPU that fails its self-check.

    Examples
    --------
    >>> import gpuga
    >>> gpuga.select([18, 14, 16], "best", count=4).tolist()
    [1, 1, 1, 1]
    >>> gpuga.select([18, 14, 16], "tournament:k=3", seed=1).shape
    (3,)
    """
    choice = choose("selection", selection)
    if CLASSIC not in choice.operator.schemes:
        raise InputError(
            f"selection {choice.name} works only within EAX. Choose another, such as tournament."
        )
    seed = secrets.randbits(63) if seed is None else SEED.check("seed", seed)
    lengths = to_nearest_device(lengths)
    with _device_of(lengths) as device:
        arrays = _check_arrays(choice, lengths=lengths, entropies=entropies, lineage=lineage)
        count = len(arrays["lengths"]) if count is None else count
        count = whole_number(1, LARGEST_POPULATION).check("count", count)
        if choice.function:
            return device.upload(call_selector(choice, arrays, count, seed).astype(np.int32))
        _self_check(device, None, choice, max(count, len(arrays["lengths"])))
        return _draw(choice, device, arrays, count, seed)


def _draw(choice: Choice, device: Device, arrays: dict[str, Any], count: int, seed: int) -> Any:
    """Run a built-in selection on a pool that holds the given arrays and no tours."""
    allocator, lengths = Allocator(device, 1), arrays["lengths"]
    if lengths.dtype.kind == "f" or lengths.max() >= 2**LENGTH_BITS:
        exponent = np.frexp(float(lengths.max()))[1]
        lengths = np.rint(np.ldexp(lengths.astype(np.float64), LENGTH_BITS - exponent))
    pool = allocator.new_pool(1, len(lengths), 0, count, choice.operator.needs)
    device.store(pool.lengths, lengths[None])
    device.store(pool.shortest, lengths.min()[None])
    device.store(pool.shortest_slot, lengths.argmin()[None])
    if pool.has_entropies:
        device.store(pool.entropies, np.abs(arrays["entropies"][None]))  # -0.0 would sort first
    if pool.has_lineage:
        lineages = np.zeros((1, pool.size, LINEAGE), np.int64)
        lineages[0, :, ANCESTOR] = np.unique(arrays["lineage"], return_inverse=True)[1]
        device.store(pool.lineage, lineages)
    plan = plan_selection(choice, allocator, pool)
    device.prepare(plan, allocator.new_runs([seed]), cost=10 * count).run()
    return pool.parents[0]


def _check_arrays(choice: Choice, **given: Any) -> dict[str, NDArray[Any]]:
    """Return the arrays that the selection needs, checked and copied to the host."""
    arrays = {}
    for name in ("lengths", *sorted(choice.operator.needs & given.keys())):
        if given[name] is None:
            raise InputError(f"selection {choice.name} needs the argument {name}.")
        array = arrays[name] = _as_array(given[name])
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


def _self_check(
    device: Device, encoding: Encoding | None, selection: str | Choice, size: int = 2
) -> None:
    """On a GPU, run the parity check of a classic GA with these weights and this selection.

    That check covers the kernels that this module launches.
    """
    if isinstance(device, CudaDevice):
        weight_kind = WeightKind.of(batch_of(encoding)) if encoding else WeightKind()
        settings = resolve(
            {"crossover": "ox", "selection": selection, "population": size}, cities=1
        )
        check_once(device.gpu, cases_for(weight_kind, 1, settings))


def _as_array(values: Any) -> NDArray[Any]:
    try:
        return np.asarray(to_host(values))
    except ValueError:
        raise InputError("the rows of an array must all have one length.") from None


def _contiguous_tours(device: Device, tours: Any) -> Any:
    if is_cupy(tours):
        return tours if tours.flags.c_contiguous else device.upload(to_host(tours))
    array = _as_array(tours)
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<"))


@contextmanager
def _device_of(array: Any) -> Iterator[Device]:
    if not is_cupy(array):
        with closing(CpuDevice()) as cpu:
            yield cpu
        return
    gpu = find_gpu(array.device.id)
    check_once(gpu)
    # Use the caller's CUDA stream, so that these kernels run in order with the caller's work.
    yield CudaDevice(gpu, share_stream=True)
