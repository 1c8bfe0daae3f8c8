"""`Result`, which `solve` returns, and `Progress`, which a callback receives.

Users' pickles name this module, so `Result` must stay here, and any new field needs a default.
"""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError
from gpuga.formats.writers import walk_fields
from gpuga.problem.model import Problem
from gpuga.search.plot import make_figure
from gpuga.version import VERSION
from gpuga.words import round_down, round_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

History = NDArray[np.void]

BOUND_FIELDS = ("lower_bound", "max_gap", "proved")  # what output files say about a bound
NOT_IN_DICT = ("history", "problem")


@dataclass(frozen=True, eq=False)
class Result:
    """The best tour that one run found, with the facts needed to repeat the run.

    Attributes
    ----------
    name : str
        The name of the problem.
    length : float or int
        The length of `tour`, measured on the host from the problem's own distances.
    tour : list of int
        The cities in the order of the visit, as 0-based indices into the input.
    optimum : float or None
        The optimal length, if the problem is a TSPLIB instance, the tour is closed, and there
        is no objective.
    generations : int
        The number of generations after the initial population. For cells, the number of rounds.
    evaluations : int
        The number of tours whose length was computed.
    seconds : float
        The time of the search, without reading, start-up and compilation.
    seed : int
        The seed of the run, whether it was given or drawn.
    device : str
        Where the search ran: ``"cpu"`` or ``"cuda:K"``.
    stop_reason : str
        Why the run ended: ``"converged"``, ``"bound"`` (the tour is as short as a lower bound,
        and so is optimal), ``"target"``, ``"generations"``, ``"evaluations"``,
        ``"stall"``, ``"time"``, ``"callback"``, ``"interrupted"``, or ``"trivial"`` if every tour
        was tried. In `solve_many`, a problem without a tour has ``"infeasible"`` if it provably
        has none, and otherwise ``"not-found"``.
    settings : dict
        Every setting of the search, as keyword arguments for `solve`.
    history : numpy structured array
        A row for each generation from 0, with the fields ``generation``, ``best`` (so far) and
        ``mean``, ``diversity`` if it was asked for, and one for each of the `measures`. With an
        objective, ``best`` and ``mean`` are its values.
    problem : Problem or None
        The problem that was solved.
    lower_bound : float or int or None
        With ``bound=True`` or ``prove=True``, a length that no tour is below.
    proved : bool
        Whether `tour` is proved optimal: exactly if all distances are whole numbers, and otherwise
        to a relative tolerance of 1e-9.
    proof_seconds : float or None
        The time of the bound or the proof, which `seconds` does not include.
    objective : float or None
        The value of the `objective` for `tour`, or None if the run minimised the length.

    Examples
    --------
    >>> import gpuga
    >>> result = gpuga.solve([(0, 0), (4, 3), (4, 0), (0, 3)], seed=1)
    >>> result.tour, result.length
    ([0, 2, 1, 3], 14.0)
    """

    name: str
    length: float
    tour: list[int] = field(repr=False)
    optimum: float | None
    generations: int
    evaluations: int
    seconds: float
    seed: int
    device: str
    stop_reason: str
    settings: dict[str, Any] = field(repr=False)
    history: History = field(repr=False)
    problem: Problem | None = field(default=None, repr=False)
    lower_bound: float | None = None
    proved: bool = False
    proof_seconds: float | None = field(default=None, repr=False)
    objective: float | None = None

    @property
    def cities(self) -> int:
        """The number of cities in the tour."""
        return len(self.tour)

    @property
    def gap(self) -> float | None:
        """How far `length` is above `optimum`, in percent, or None if the optimum is unknown."""
        return 100 * (self.length - self.optimum) / self.optimum if self.optimum else None

    @property
    def labels(self) -> list[Any] | None:
        """The tour as the input's own labels, or as a graph's own node objects.

        An input without labels has "1", "2", "3", ... It is None if `problem` is None.
        """
        if self.problem is None:
            return None
        own = self.problem.nodes or self.problem.labels
        return [own[city] for city in self.tour]

    @property
    def max_gap(self) -> float | None:
        """How far `length` can be above the optimum at most, in percent, going by `lower_bound`.

        It is 0 if the tour is proved optimal, and None without a tour or a bound above 0.
        """
        if self.proved:
            return 0.0
        if not self.lower_bound or not self.tour:
            return None
        return 100 * ((self.length - self.lower_bound) / self.lower_bound)

    @property
    def walk(self) -> list[int] | None:
        """With `revisit` or `stops`, the index of every node passed on the way; otherwise None."""
        if self.problem is None or not self.tour:
            return None
        return self.problem.walk(self.tour, self.settings["open"])

    @property
    def walk_labels(self) -> list[Any] | None:
        """`walk` as the input's own labels, or as a graph's own node objects."""
        if self.problem is None or (walk := self.walk) is None:
            return None
        graph = self.problem.network or self.problem
        return [(graph.nodes or graph.labels)[node] for node in walk]

    def as_dict(self) -> dict[str, Any]:
        """Return the attributes, except `history` and `problem`, as a dict of plain values."""
        plain = {name: value for name, value in vars(self).items() if name not in NOT_IN_DICT}
        return plain | {
            "cities": self.cities,
            "gap": self.gap,
            "max_gap": self.max_gap,
            "version": VERSION,
        }

    def as_json(self) -> dict[str, Any]:
        """Return the object that ``gpuga solve --json`` prints: `as_dict` and the labels."""
        labels = [self.problem.labels[city] for city in self.tour] if self.problem else None
        counted = self.settings["diversity"] and len(self.history)
        diversity = int(self.history["diversity"][-1]) if counted else None
        plain = self.as_dict() | {"labels": labels, "diversity": diversity}
        if self.objective == np.inf:  # JSON has no such number
            plain["objective"] = None
        if self.problem and self.tour:
            plain |= walk_fields(self.problem, self.tour, self.settings["open"])
        return plain

    def plot(self) -> "Figure":
        """Return a Matplotlib figure of the convergence, and of the tour if it has coordinates."""
        if self.problem is None or not self.tour:
            raise GpugaError("this result has no tour to draw.")
        return make_figure(self.problem, self)

    def _repr_html_(self) -> str:
        facts = {
            "Problem": f"{self.name}, {self.cities:,} cities",
            "Length": f"{self.length:,.12g}",
            "Objective": "" if self.objective is None else f"{self.objective:,.12g}",
            "Gap": "" if self.gap is None else f"{self.gap:.3g}% above the optimum",
            **bound_facts(self),
            "Search": f"{self.generations:,} generations, {self.seconds:.2f} s on {self.device}",
            "Stopped": self.stop_reason,
            "Seed": str(self.seed),
        }
        return facts_as_html({name: text for name, text in facts.items() if text})


def bound_facts(result: Result) -> dict[str, str]:
    """Describe the result's lower bound and proof, if it has any, as headings and their text."""
    bound, gap = result.lower_bound, result.max_gap
    if bound is None:
        return {}
    took = f"{result.proof_seconds:.2f} s"
    if result.proved:
        tolerance = "" if isinstance(bound, int) else " to a relative tolerance of 1e-9"
        return {"Proof": f"the tour is optimal{tolerance} ({took})"}
    # Both figures are rounded in the direction that keeps them true.
    text = f"no tour is shorter than {bound if isinstance(bound, int) else round_down(bound, 9)}"
    if gap is not None:
        text += f", so this one is at most {round_up(gap, 3)}% above the optimum"
    if result.settings.get("prove"):
        return {"Bound": text, "Proof": f"not finished after {took}"}
    return {"Bound": f"{text} ({took})"}


def facts_as_html(facts: dict[str, str]) -> str:
    cell = '<td style="text-align: left">'
    rows = (
        f"<tr><th>{name}</th>{cell}{html.escape(text)}</td></tr>" for name, text in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True)
class Progress:
    """The state of a run at the end of a generation, as passed to the `callback` of `solve`.

    Attributes
    ----------
    generation : int
        The generation that has just ended. The initial population is generation 0.
    best : float
        The length of the best tour so far, or its value of the objective.
    mean : float
        The mean length, or mean objective, of the population.
    seconds : float
        The time of the search so far.
    best_tour : callable
        Returns the best tour so far, as a list of 0-based cities.
    population : callable
        Returns the population as an array with a row for each tour. For an open path each row has
        one more city, a dummy that joins the two ends. This and `best_tour` copy from the device,
        so call them only when needed.

    Examples
    --------
    >>> import numpy as np, gpuga
    >>> points = np.random.default_rng(0).random((30, 2))
    >>> result = gpuga.solve(points, seed=1, callback=lambda now: now.generation == 2)
    >>> result.generations, result.stop_reason
    (2, 'callback')
    """

    generation: int
    best: float
    mean: float
    seconds: float
    best_tour: Callable[[], list[int]] = field(repr=False)
    population: Callable[[], NDArray[Any]] = field(repr=False)


def history_type(diversity: bool, measures: Sequence[str] = ()) -> np.dtype[np.void]:
    """Return the dtype of a history. It is little-endian, since sweeps store its bytes."""
    columns = [("generation", "<i8"), ("best", "<f8"), ("mean", "<f8")]
    return np.dtype(
        columns + [("diversity", "<i8")] * diversity + [(name, "<f8") for name in measures]
    )
