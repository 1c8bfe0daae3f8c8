"""Problems and searches for the tests of the kernels."""

from itertools import permutations

import numpy as np

from gpuga import Problem
from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu
from gpuga.devices.parity import first_difference, observe
from gpuga.search.engine import Engine
from gpuga.settings.job import make_job
from gpuga.settings.operators import OPERATORS


def open_unchecked(name):
    return CpuDevice() if name == "cpu" else CudaDevice(find_gpu(0))


def names(kernel, scheme):
    return [name for name, operator in OPERATORS[kernel].items() if scheme in operator.schemes]


def plane(cities, seed=0, span=1000, metric="EUC_2D"):
    points = np.random.default_rng(seed).integers(0, span, (cities, 2))
    return Problem.from_coordinates(points, metric=metric)


def one_way(cities, seed=0, span=1000):
    return Problem.from_matrix(np.random.default_rng(seed).integers(0, span, (cities, cities)))


def table_of(problem):
    cities = np.arange(problem.cities)
    return problem.distances(cities[:, None], cities)


def true_lengths(problem, tours):
    tours = np.asarray(tours, np.intp)
    assert (np.sort(tours, axis=-1) == np.arange(problem.cities)).all(), "not a permutation"
    return table_of(problem)[tours, np.roll(tours, -1, axis=-1)].sum(axis=-1)


def shortest_by_brute_force(problem):
    return true_lengths(
        problem, [(0, *rest) for rest in permutations(range(1, problem.cities))]
    ).min()


def founded(problem, device, seeds=(1,), **options):
    search = Engine.of(make_job(problem, options), seeds, device, Clock())
    search.initialise()
    return search


def job_difference(job, seeds, devices):
    """Run the job to its limit of generations on each device, and say where they first part."""

    def sights(device):
        search = Engine.of(job, seeds, device, Clock())
        for generation in range((job.settings.generations or 0) + 1):
            search.advance() if generation else search.initialise()
            yield observe(search)

    expected = list(sights(devices[0]))
    differences = (first_difference(expected, sights(device)) for device in devices[1:])
    return next(filter(None, differences), None)


def tours_of(search):
    return search.members(search.state.pool.tours)[0].astype(np.intp)


def lengths_of(search):
    pool = search.state.pool
    return search.device.download(pool.lengths)[0, : pool.size]


def run_until(search, kernel):
    """Run a generation's plan up to and including a kernel, and return what runs the rest."""
    end = 1 + next(index for index, launch in enumerate(search.plan) if kernel in launch.kernel)
    search.device.prepare(search.plan[:end], search.state.runs, 1).run()
    return search.device.prepare(search.plan[end:], search.state.runs, 1).run


def every_slot(search, array):
    """An array that goes by row, for members and then children."""
    return search.device.download(array)[0][search.device.download(search.state.pool.rows)[0]]
