"""The launches that call a user's compiled functions, and the device arrays that those read.

`new_state` creates one `CompiledFunctions` for each engine, and the schemes put its launches in
their plans. The kernels are in gpuga/cpu/classic/user_functions.py.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.functions import gpu_build
from gpuga.functions.cpu_build import build_for_cpu
from gpuga.functions.distance_table import fill_table, shared_table, table_words
from gpuga.functions.entry import Entry, make_entry, parameter_words
from gpuga.schemes.device_problems import DeviceProblems
from gpuga.schemes.user.runs import UserRuns
from gpuga.settings.choice import Choice
from gpuga.settings.settings import Settings
from gpuga.settings.user_function import COMPILED_CONVENTIONS
from gpuga.state import functions as layout
from gpuga.state.functions import CallSpace, Function, PopulationView
from gpuga.state.plan import Argument, Device, Launch, Workspace, launch, row_addresses
from gpuga.state.population import ENTROPIES, Pool, Record
from gpuga.state.struct import I64

KERNELS = {
    "selection": "select_by_function",
    "crossover": "breed_by_function",
    "mutation": "mutate_by_function",
    "objective": "evaluate_by_function",
}
# The arguments that `show_population` fills, and the words of a call that hold their addresses.
VIEWED = {
    "lengths": layout.LENGTHS_AT,
    "tours": layout.TOURS_AT,
    "entropies": layout.ENTROPIES_AT,
    "lineage": layout.LINEAGE_AT,
}
BAD_RESULTS = {
    "selection": "returned an index out of the range 0 to {last_member} {when}.",
    "crossover": "made a broken tour {when}. The child must hold each of the cities 0 to "
    "{last_city} once.",
    "mutation": "made a broken tour {when}. It must keep each of the cities 0 to {last_city} once.",
    "objective": "returned NaN or -inf {when}. Return a finite number, or inf to rule a tour out.",
}


def entry_of(choice: Choice) -> tuple[Entry, list[Any]]:
    """Return a compiled function's entry point, and the values of its own parameters."""
    assert choice.function
    who, tours = f"the {choice.role} {choice.name}", len(COMPILED_CONVENTIONS[choice.role].tours)
    return make_entry(who, choice.role, choice.function, tours, choice.requested, choice.parameters)


@dataclass(frozen=True)
class _Bound:
    """A function with its arguments on the device."""

    choice: Choice
    entry: Entry
    struct: Function
    calls: I64  # the host's copy of `struct.calls`
    parameters: list[Any]  # keeps alive the arrays whose addresses are in `calls`


class CompiledFunctions:
    def __init__(
        self,
        settings: Settings,
        device: Device,
        problems: DeviceProblems,
        pool: Pool,
        record: Record,
        user_runs: UserRuns,
    ) -> None:
        self._device, self._problems, self._user_runs = device, problems, user_runs
        self._pool, self._record, self._runs = pool, record, len(record.faults)
        self._choices = settings.compiled_functions
        # Distance matrices on the host and the device, by whether they omit a path's dummy city.
        self._tables: dict[bool, tuple[Any, Any]] = {}
        self._bound = [self._bind(*each) for each in enumerate(self._choices.values())]

    def plan(self, role: str, items: range, *arguments: Argument) -> list[Launch]:
        """Plan one call for each item. `arguments` are the kernel's, up to the function itself."""
        bound, pool = self._bound[list(self._choices).index(role)], self._pool
        lengths = {
            "frame": layout.FRAME_WORDS,
            "scratch": pool.stride * bound.struct.has_scratch,
            "tours": pool.stride * len(COMPILED_CONVENTIONS[role].tours),
            "marks": pool.stride * (role in ("crossover", "mutation")),
            "cities": pool.stride * (role == "crossover"),
        }
        calling = Launch(
            f"{gpu_build.MODULE}.{KERNELS[role]}",
            items,
            (*arguments, bound.struct, Workspace(CallSpace, lengths)),
            # A launch that changes members cannot be abandoned.
            divisible=role == "selection" or items.start >= pool.size,
            link=partial(gpu_build.link, bound.entry),
        )
        if not VIEWED.keys() & bound.choice.requested:
            return [calling]
        view = replace(self._view, with_tours=int("tours" in bound.choice.requested))
        showing = (self._problems.weights, pool, view)
        return [launch("classic.population_view.show_population", pool.size, *showing), calling]

    def load(self) -> None:
        """Compile the functions for the CPU. A GPU needs that too, for its errors and its check."""
        for bound in self._bound:
            bound.calls[:, layout.ENTRY] = build_for_cpu(bound.entry).address

    def admit(self, runs: I64) -> None:
        """Give the functions the problems that these runs have just been assigned."""
        batch, rows = self._problems.problem_batch, self._problems.problems[runs]
        for bound in self._bound:
            is_objective, calls = bound.choice.role == "objective", bound.calls
            calls[runs, layout.CITIES] = (batch.real_cities if is_objective else batch.cities)[rows]
            if is_objective:
                calls[runs, layout.ANCHOR : layout.END + 1] = [self._ends(run) for run in runs]
            if "distances" in bound.choice.requested:
                calls[runs, layout.DISTANCES_AT] = self._load_distances(runs, is_objective)
            self._device.store(bound.struct.calls, calls)
        if any(VIEWED.keys() & each.requested for each in self._choices.values()):
            self._device.store(self._view.units, batch.units[self._problems.problems])

    def raise_fault(self, run: int, generation: int) -> None:
        """Raise the InputError that describes why a run has stopped with the status FAULTED."""
        index, fault = divmod(self._device.download(self._record.faults)[run] - 1, layout.FAULTS)
        bound = self._bound[index]
        who, call = bound.entry.who, self._device.download(bound.struct.calls)[run].tolist()
        when = f"in generation {generation}" if generation else "on the initial population"
        if fault == layout.BAD_RESULT:
            limits = {"last_member": self._pool.size - 1, "last_city": call[layout.CITIES] - 1}
            raise InputError(f"{who} {BAD_RESULTS[bound.choice.role].format(when=when, **limits)}")
        if error := build_for_cpu(bound.entry).exception(call[layout.EXCEPTION]):
            raise InputError(f"{who} raised {type(error).__name__} {when}: {error}") from error
        raise InputError(
            f"{who} raised an exception or indexed out of range {when}. A GPU does not say "
            "which: run the same seed with --device cpu."
        )

    def _bind(self, index: int, choice: Choice) -> _Bound:
        entry, values = entry_of(choice)
        words, parameters = parameter_words(values, self._device.upload)
        calls = np.zeros((self._runs, layout.PARAMETERS + len(words)), np.int64)
        calls[:, layout.MEMBERS], calls[:, layout.DRAWS] = self._pool.size, self._pool.draws
        calls[:, layout.PARAMETERS :] = words
        for name in VIEWED.keys() & choice.requested:
            calls[:, VIEWED[name]] = row_addresses(getattr(self._view, name))
        struct = Function(
            call_words=calls.shape[1],
            has_scratch=int("scratch" in choice.requested),
            fault_base=1 + index * layout.FAULTS,
            calls=self._device.zeros(calls.shape, np.int64),
            faults=self._record.faults,
        )
        return _Bound(choice, entry, struct, calls, parameters)

    @cached_property
    def _view(self) -> PopulationView:
        pool, runs, zeros = self._pool, self._runs, self._device.zeros
        with_tours = any("tours" in each.requested for each in self._choices.values())
        return PopulationView(
            with_tours=int(with_tours),
            units=zeros((runs, 3), np.float64),
            lengths=zeros((runs, pool.size), np.float64),
            tours=zeros((runs, pool.size * pool.stride if with_tours else 1), np.int32),
            entropies=zeros((runs, pool.size if pool.has_entropies else 1, ENTROPIES), np.float64),
            lineage=zeros((runs, pool.size if pool.has_lineage else 1), np.int64),
        )

    def _ends(self, run: int) -> tuple[int, int, int]:
        """Return the words ANCHOR, START and END, which orient a tour as `orient_tours` does."""
        problem = self._user_runs.problem(run)
        route, dummy = problem.route, len(problem.values)
        if not route.open:
            return route.start or 0, -1, -1
        if route.start is not None and problem.symmetric:
            return dummy, route.start, -1
        return dummy, -1, route.end if route.end is not None and problem.symmetric else -1

    def _load_distances(self, runs: I64, omits_dummy: bool) -> I64:
        """Put these runs' distance matrices on the device, and return their addresses."""
        batch = self._problems.problem_batch
        omits_dummy = omits_dummy and bool((batch.real_cities < batch.cities).any())
        sizes, on_cpu = (
            batch.real_cities if omits_dummy else batch.cities,
            self._device.name == "cpu",
        )
        if omits_dummy not in self._tables:
            mirror = (
                shared_table(self._user_runs.problem(0), int(sizes[0]), on_cpu)[None]
                if len(batch) == 1
                else np.zeros((self._runs, table_words(batch.stride, on_cpu)))
            )
            self._tables[omits_dummy] = mirror, self._device.upload(mirror)
        mirror, tables = self._tables[omits_dummy]
        if len(batch) == 1:
            return row_addresses(tables)
        for run, size in zip(
            runs.tolist(), sizes[self._problems.problems[runs]].tolist(), strict=True
        ):
            fill_table(mirror[run], self._user_runs.problem(run), size, on_cpu)
        self._device.store(tables, mirror)
        return row_addresses(tables)[runs]
