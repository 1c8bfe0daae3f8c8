"""Helpers shared by the tests: random problems, engines, and independent reference values."""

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
    """Open a device without the parity check that a GPU normally has to pass first."""
    return CpuDevice() if name == "cpu" else CudaDevice(find_gpu(0))


def names(role, scheme):
    """Return the names of the built-in operators for a role that a scheme supports."""
    return [name for name, operator in OPERATORS[role].items() if scheme in operator.schemes]


def plane(cities, seed=0, span=1000, metric="EUC_2D"):
    """Return a problem of random integer points in a square."""
    points = np.random.default_rng(seed).integers(0, span, (cities, 2))
    return Problem.from_coordinates(points, metric=metric)


def one_way(cities, seed=0, span=1000):
    """Return an asymmetric problem with random weights."""
    return Problem.from_matrix(np.random.default_rng(seed).integers(0, span, (cities, cities)))


def table_of(problem):
    cities = np.arange(problem.cities)
    return problem.distances(cities[:, None], cities)


def true_lengths(problem, tours):
    """Check that the tours are permutations, and measure them without any kernel."""
    tours = np.asarray(tours, np.intp)
    assert (np.sort(tours, axis=-1) == np.arange(problem.cities)).all(), "not a permutation"
    return table_of(problem)[tours, np.roll(tours, -1, axis=-1)].sum(axis=-1)


def shortest_by_brute_force(problem):
    return true_lengths(
        problem, [(0, *rest) for rest in permutations(range(1, problem.cities))]
    ).min()


def initialised_engine(problem, device, seeds=(1,), **options):
    """Return an engine whose initial population has been made."""
    engine = Engine.of(make_job(problem, options), seeds, device, Clock())
    engine.initialise()
    return engine


def job_difference(job, seeds, devices):
    """Run the job on each device, and describe the first difference, or return None."""

    def snapshots(device):
        engine = Engine.of(job, seeds, device, Clock())
        for generation in range((job.settings.generations or 0) + 1):
            engine.advance() if generation else engine.initialise()
            yield observe(engine)

    expected = list(snapshots(devices[0]))
    differences = (first_difference(expected, snapshots(device)) for device in devices[1:])
    return next(filter(None, differences), None)


def tours_of(engine):
    return engine.members(engine.state.pool.tours)[0].astype(np.intp)


def lengths_of(engine):
    pool = engine.state.pool
    return engine.device.download(pool.lengths)[0, : pool.size]


def run_until(engine, kernel):
    """Run a generation up to and including a kernel. Return a function that runs the rest."""
    end = 1 + next(index for index, launch in enumerate(engine.plan) if kernel in launch.kernel)
    engine.device.prepare(engine.plan[:end], engine.state.runs, 1).run()
    return engine.device.prepare(engine.plan[end:], engine.state.runs, 1).run


def every_slot(engine, array):
    """Return the first run's part of an array indexed by row, reordered by slot."""
    return engine.device.download(array)[0][engine.device.download(engine.state.pool.rows)[0]]
