"""Initial populations for problems with reduced weights, built on the CPU for either device.

On such matrices, tours from 3-opt are far too long and EAX improves them slowly, so the members
come from a deeper search (gpuga/cpu/host/best_first.py). The engine calls `HostPopulation.fill`.

The work goes in rounds. Each adds a family, which is a few members that descend from one tour, and
continues the search of the incumbent, which is the best tour so far.
"""

from dataclasses import replace

import numpy as np

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.schemes.allocation import State
from gpuga.schemes.device_problems import ONE_WAY_NEIGHBOURS, DeviceProblems
from gpuga.schemes.host import open_host
from gpuga.state.duals import MAX_DEPTH, BestFirstSpace, Families
from gpuga.state.plan import KeepGoing, Launch, Workspace, launch
from gpuga.state.population import IDLE, NEVER, RUNNING, Runs
from gpuga.state.struct import I64, fields_of

FAMILY_SIZE = 4
# In candidate edges per city; see `Families`.
DESCENT_WORK, MEMBER_WORK, INCUMBENT_WORK = 400, 8, 200
# The search ends early once max(3, families / 12, 800 / cities) families have ended as short as the
# incumbent. On few cities, families agree on a wrong length more easily.
MIN_AGREEING_FAMILIES, FAMILIES_PER_AGREEING, AGREEING_CITIES = 3, 12, 800


class HostPopulation:
    """Builds the initial populations of an engine's runs."""

    def __init__(self, state: State, clock: Clock) -> None:
        self._state, self._clock, self._device = state, clock, state.allocator.device
        runs, pool = state.allocator.count, state.pool
        self._families = new_families(runs, pool.size, pool.stride, INCUMBENT_WORK)
        self._problems = state.device_problems
        if not isinstance(self._device, CpuDevice):
            self._problems = DeviceProblems(self._problems.problem_batch, runs, CpuDevice(), True)
        with clock.paused():
            CpuDevice().load([*self._problems.plan, family_launch(self._problems, self._families)])

    def fill(self, rows: I64, keep_going: KeepGoing) -> tuple[I64, bool]:
        """Write these runs' tours to the pool.

        Return the runs that got tours, and whether they were finished before `keep_going` returned
        False. A run is left out if its first local optima are far above the lower bound, as when
        the cities form clusters. EAX then does better with many different tours from 3-opt.
        """
        state, device, batch = self._state, self._device, self._problems.problem_batch
        assert batch.tight_lengths is not None
        problems = state.device_problems.problems
        tight_lengths = batch.reduced_lengths(batch.tight_lengths)[problems]
        families = self._start(rows)
        status, incumbents = np.full(len(families.lengths), IDLE), families.lengths[:, -1]
        runs = Runs(
            device.download(state.runs.seeds), device.download(state.runs.generations), status
        )
        rounds = -(-(families.size - 1) // FAMILY_SIZE)
        needed = max(MIN_AGREEING_FAMILIES, rounds // FAMILIES_PER_AGREEING)
        needed_by_run = np.maximum(needed, AGREEING_CITIES // batch.cities[problems])
        searching, is_finished = rows, True
        with open_host(device, self._clock) as host:
            cost = families.stride * INCUMBENT_WORK
            program = host.device.prepare([family_launch(self._problems, families)], runs, cost)
            for done in range(rounds):
                status[:], status[searching], families.round[0] = IDLE, RUNNING, done
                program.run()
                agreeing = _update_incumbents(families, searching)
                is_open = incumbents[searching] > families.stop_lengths[searching]
                searching = searching[is_open & (agreeing < needed_by_run[searching])]
                if not len(searching) or not (is_finished := keep_going()):
                    break
                loose = searching[incumbents[searching] > tight_lengths[searching]]
                rows, searching = np.setdiff1d(rows, loose), np.setdiff1d(searching, loose)
        self._store(families, rows, np.setdiff1d(rows, searching) if is_finished else rows)
        return rows, is_finished

    def _start(self, rows: I64) -> Families:
        """Return empty populations. An asymmetric incumbent starts as the patched assignment."""
        state, batch = self._state, self._problems.problem_batch
        families = replace(self._families, tours=self._device.download(state.pool.tours))
        problems = state.device_problems.problems[rows]
        if self._problems is not state.device_problems:
            self._problems.load(rows, problems)
        assert batch.patched_tours is not None
        families.stop_lengths[rows], families.lengths[rows] = batch.stop_lengths[problems], NEVER
        families.tours[rows, -1] = batch.patched_tours[problems]
        # Any length but NEVER tells the kernel that the slot has a tour.
        families.lengths[rows[batch.symmetric[problems] == 0], -1] = NEVER - 1
        return families

    def _store(self, families: Families, rows: I64, ended_early: I64) -> None:
        """Copy the tours to the device. A run that ended early gets its incumbent in every slot."""
        tours = families.tours
        tours[ended_early] = tours[ended_early, -1:]
        # The incumbent goes right after the warm-start tours, since the engine uses only the first
        # slots if it is interrupted while it builds the other runs' tours.
        slots = np.minimum(self._device.download(self._state.warm_start.given), families.size - 1)
        tours[rows, slots[rows]], tours[rows, -1] = tours[rows, -1], tours[rows, slots[rows]]
        self._device.store(self._state.pool.tours, tours)


def new_families(runs: int, size: int, stride: int, incumbent_work: int) -> Families:
    """Return the struct for populations of this size. The caller must add the tours."""
    return Families(
        size=size,
        stride=stride,
        family_size=FAMILY_SIZE,
        descent_work=DESCENT_WORK,
        member_work=MEMBER_WORK,
        incumbent_work=incumbent_work,
        round=np.zeros(1, np.int64),
        stop_lengths=np.zeros(runs, np.int64),
        tours=np.zeros(0, np.uint16),
        lengths=np.zeros((runs, size), np.int64),
    )


def family_launch(problems: DeviceProblems, families: Families, with_family: bool = True) -> Launch:
    """Return the launch of one round: the search of the incumbent, and perhaps a new family."""
    assert problems.neighbours
    # The expansion that reaches the limit of one node per city is still completed.
    nodes = families.stride + ONE_WAY_NEIGHBOURS * (ONE_WAY_NEIGHBOURS + 1) + 2
    lengths = {field.name: nodes for field in fields_of(BestFirstSpace)}
    space = Workspace(BestFirstSpace, lengths | {"exchanges": 2 * MAX_DEPTH})
    arguments = (problems.weights, problems.neighbours, families, space)
    return launch("host.families.build_family", 1 + with_family, *arguments)


def _update_incumbents(families: Families, rows: I64) -> I64:
    """Adopt the newest family's best tour if it is shorter. Return how many families now tie."""
    lengths, last = families.lengths, families.size - 1
    # Each member of a family is at most as long as the one before.
    ends = np.minimum(np.arange(1, families.round[0] + 2) * FAMILY_SIZE, last) - 1
    improved = rows[lengths[rows, ends[-1]] < lengths[rows, last]]
    families.tours[improved, last] = families.tours[improved, ends[-1]]
    lengths[improved, last] = lengths[improved, ends[-1]]
    return np.asarray((lengths[rows[:, None], ends] == lengths[rows, last:]).sum(axis=1))
