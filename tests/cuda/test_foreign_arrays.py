"""Arrays of other libraries are accepted wherever NumPy's are. Small classes imitate them."""

import sys

import numpy as np
import pytest

import gpuga
from gpuga.cuda.foreign_arrays import is_cupy, to_host, to_nearest_device
from gpuga.cuda.gpus import import_cupy, using_gpu

POINTS = np.random.default_rng(1).integers(0, 100, (7, 2)).astype(np.float32)
MATRIX = np.abs(POINTS[:, None] - POINTS).sum(axis=2)
TOURS = np.array([[3, 0, 6, 1, 5, 2, 4], [0, 1, 2, 3, 4, 5, 6], [6, 4, 2, 0, 1, 3, 5]])
JOB = {"crossover": "ox", "population": 6, "generations": 2, "seed": 1, "device": "cpu"}


class Tensor:
    """Offers DLPack 1.0 and nothing else. Like a PyTorch tensor on a GPU, NumPy cannot read it."""

    def __init__(self, array):
        self._array, self._device = array, array.__dlpack_device__()

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._device

    def __array__(self, *_, **__):
        raise TypeError("use Tensor.cpu() first")


class OldTensor(Tensor):
    """From before DLPack 1.0: it cannot copy itself to the host."""

    def __dlpack__(self, stream=None):
        return self._array.__dlpack__(stream=stream)


class TensorWithGradient(Tensor):
    requires_grad = True

    def __dlpack__(self, **_):
        raise BufferError("use tensor.detach()")

    def detach(self):
        return Tensor(self._array)


class InterfaceOnly:
    """Like Numba's device arrays: the CUDA array interface, with neither DLPack nor `get`."""

    def __init__(self, array):
        self._array, self.__cuda_array_interface__ = array, array.__cuda_array_interface__


def upload(values):
    values = np.ascontiguousarray(values)
    array = import_cupy().empty(values.shape, values.dtype)
    array.set(values)
    return array


ON_GPU = {
    "CuPy": upload,
    **{
        kind.__name__: lambda values, kind=kind: kind(upload(values))
        for kind in (Tensor, OldTensor, TensorWithGradient, InterfaceOnly)
    },
}
KINDS = [
    pytest.param(lambda values: Tensor(np.array(values)), id="on the host"),
    *(pytest.param(wrap, id=name, marks=pytest.mark.cuda) for name, wrap in ON_GPU.items()),
]


def solved(problem, **options):
    result = gpuga.solve(problem, **JOB | options)
    return result.tour, result.history.tolist()


ENTRY_POINTS = {
    "points": lambda wrap: solved(wrap(POINTS)),
    "matrix": lambda wrap: solved(wrap(MATRIX)),
    "rows": lambda wrap: solved([wrap(row) for row in POINTS]),
    "mapping": lambda wrap: solved({"x": wrap(POINTS[:, 0]), "y": wrap(POINTS[:, 1])}),
    "from_coordinates": lambda wrap: solved(gpuga.Problem.from_coordinates(wrap(POINTS))),
    "from_matrix": lambda wrap: solved(gpuga.Problem.from_matrix(wrap(MATRIX))),
    "length": lambda wrap: gpuga.Problem.from_matrix(MATRIX).length(wrap(TOURS[0])),
    "initial": lambda wrap: solved(POINTS, initial=wrap(TOURS[0])),
    "selection": lambda wrap: solved(POINTS, selection=lambda lengths: wrap(1 / lengths)),
    "mutation": lambda wrap: solved(POINTS, mutation=lambda tours: wrap(tours[:, ::-1])),
    "many": lambda wrap: gpuga.solve_many(wrap([POINTS, -POINTS]), **JOB).tours,
    "many, a list": lambda wrap: gpuga.solve_many([wrap(POINTS), wrap(MATRIX)], **JOB).tours,
    "many, options": lambda wrap: (
        gpuga.solve_many([POINTS] * 3, initial=wrap(TOURS), target=wrap([1, 999, 1]), **JOB).tours
    ),
    "many, a list of tours": lambda wrap: (
        gpuga.solve_many([POINTS] * 3, initial=list(map(wrap, TOURS)), **JOB).tours
    ),
    "many, a result": lambda wrap: gpuga.solve_many([POINTS], initial=wrap(TOURS[0]), **JOB)[
        0
    ].settings["initial"],
    "lengths": lambda wrap: to_host(gpuga.lengths(wrap(MATRIX), wrap(TOURS))),
    "entropies": lambda wrap: to_host(gpuga.entropies(MATRIX, wrap(TOURS))),
    "select": lambda wrap: to_host(
        gpuga.select(wrap([5, 3, 9]), "variance", 20, seed=1, entropies=wrap(MATRIX[:3, :3]))
    ),
}


@pytest.mark.parametrize("wrap", KINDS)
@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_the_result_is_the_same_as_for_numpy(entry, wrap):
    np.testing.assert_equal(ENTRY_POINTS[entry](wrap), ENTRY_POINTS[entry](np.array))


@pytest.mark.cuda
@pytest.mark.parametrize("kind", ON_GPU)
def test_the_toolkit_works_on_the_arrays_own_gpu(kind):
    lengths = gpuga.lengths(MATRIX, ON_GPU[kind](TOURS))
    assert is_cupy(lengths)
    assert lengths.get().tolist() == MATRIX[TOURS, np.roll(TOURS, 1, axis=1)].sum(axis=1).tolist()


@pytest.mark.cuda
@pytest.mark.parametrize("wrap", [lambda array: array, OldTensor], ids=["CuPy", "DLPack"])
def test_reading_an_array_touches_only_its_gpu(emulator, wrap):
    with emulator.settings(gpus=2):
        with using_gpu(1):
            array = upload(TOURS)
            given = wrap(array)
        with emulator.recording_contexts() as contexts:
            assert to_host(given).tolist() == TOURS.tolist()
            assert to_nearest_device(given).data.ptr == array.data.ptr
            assert gpuga.lengths(MATRIX, given).device.id == 1
    assert contexts == {1}


class RemoteTensor(Tensor):
    """Says that it is on a GPU, and exports only copies on the host."""

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, dl_device=None, **options):
        if dl_device != (1, 0):
            raise BufferError("not on the host")
        return super().__dlpack__(**options)


def test_without_cupy_a_library_copies_its_own_array(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    lengths = gpuga.lengths(RemoteTensor(MATRIX), RemoteTensor(TOURS))
    assert lengths.tolist() == gpuga.lengths(MATRIX, TOURS).tolist()


class Unexportable(Tensor):
    def __dlpack__(self, **_):
        raise BufferError("it is sharded")


def test_numpys_own_conversion_is_the_last_resort():
    class Sharded(Unexportable):
        def __array__(self, *_, **__):
            return self._array

    assert solved(Sharded(POINTS)) == solved(POINTS)


def test_an_unreadable_array_is_a_clear_error():
    with pytest.raises(gpuga.InputError, match=r"Unexportable cannot be read \(it is sharded"):
        solved(Unexportable(POINTS))
