"""What a run returns, and what a callback sees on the way."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError
from gpuga.formats.writers import walk_fields
from gpuga.problem.model import Problem
from gpuga.problem.route import known_optimum
from gpuga.search.plot import make_figure
from gpuga.settings.job import Job
from gpuga.settings.settings import Settings
from gpuga.state import population
from gpuga.state.struct import F64, I64
from gpuga.version import VERSION
from gpuga.weights.scaling import to_user

if TYPE_CHECKING:
    from matplotlib.figure import Figure

History = NDArray[np.void]
HISTORY = np.dtype([("generation", np.int64), ("best", np.float64), ("mean", np.float64)])

UNSAVED = ("history", "problem")
STOP_REASONS = {
    population.REACHED_TARGET: "target",
    population.CONVERGED: "converged",
    population.STALLED: "stall",
    population.OUT_OF_GENERATIONS: "generations",
    population.OUT_OF_EVALUATIONS: "evaluations",
}


@dataclass(frozen=True, eq=False)
class Result:
    name: str
    length: float  # measured again on the host, from the user's own numbers
    tour: list[int] = field(repr=False)  # 0-based, in the order of the input
    optimum: float | None
    generations: int
    evaluations: int
    seconds: float
    seed: int
    device: str
    stop_reason: str
    settings: dict[str, Any] = field(repr=False)
    # A row for each generation from 0: generation, best (so far), mean, and diversity if asked.
    history: History = field(repr=False)
    problem: Problem | None = field(default=None, repr=False)

    @property
    def cities(self) -> int:
        return len(self.tour)

    @property
    def gap(self) -> float | None:
        """Percent above the known optimum."""
        return 100 * (self.length - self.optimum) / self.optimum if self.optimum else None

    @property
    def walk(self) -> list[int] | None:
        """With `revisit`, every city on the way, those passed again included."""
        if self.problem is None or not self.tour:
            return None
        return self.problem.walk(self.tour, self.settings["open"])

    def as_dict(self) -> dict[str, Any]:
        """Everything but the history, ready for JSON."""
        plain = {name: value for name, value in vars(self).items() if name not in UNSAVED}
        return plain | {"cities": self.cities, "gap": self.gap, "version": VERSION}

    def as_json(self) -> dict[str, Any]:
        """What the command line prints."""
        labels = [self.problem.labels[city] for city in self.tour] if self.problem else None
        counted = self.settings["diversity"] and len(self.history)
        diversity = int(self.history["diversity"][-1]) if counted else None
        plain = self.as_dict() | {"labels": labels, "diversity": diversity}
        if self.problem and self.tour:
            plain |= walk_fields(self.problem, self.tour, self.settings["open"])
        return plain

    def plot(self) -> "Figure":
        """A Matplotlib figure of the tour, where there are coordinates, and of the convergence."""
        if self.problem is None or not self.tour:
            raise GpugaError("this result has no tour to draw.")
        return make_figure(self.problem, self)

    def _repr_html_(self) -> str:
        facts = {
            "Problem": f"{self.name}, {self.cities:,} cities",
            "Length": f"{self.length:,.12g}",
            "Gap": "" if self.gap is None else f"{self.gap:.3g}% above the optimum",
            "Search": f"{self.generations:,} generations, {self.seconds:.2f} s on {self.device}",
            "Stopped": self.stop_reason,
            "Seed": str(self.seed),
        }
        return facts_as_html({name: text for name, text in facts.items() if text})


def facts_as_html(facts: dict[str, str]) -> str:
    cell = '<td style="text-align: left">'
    rows = (
        f"<tr><th>{name}</th>{cell}{html.escape(text)}</td></tr>" for name, text in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True)
class Progress:
    """The end of a generation. The two methods copy from the device, so call them sparingly."""

    generation: int
    best: float
    mean: float
    seconds: float
    best_tour: Callable[[], list[int]] = field(repr=False)
    population: Callable[[], NDArray[Any]] = field(repr=False)


def make_history(entries: I64, units: F64, settings: Settings, length: float) -> History:
    # The search's weights are rounded, and the length was measured from the user's own numbers.
    best = np.maximum(to_user(entries[:, 0], units), length)
    best[entries[:, 0] == entries[-1, 0]] = length
    columns = {
        "generation": np.arange(len(entries)),
        "best": best,
        "mean": to_user(entries[:, 1] / (settings.population or 1), units),
    }
    if settings.diversity:
        columns["diversity"] = entries[:, 2]
    history = np.empty(len(entries), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        history[name] = column
    return history


def make_result(job: Job, search_tour: Any, entries: I64, **facts: Any) -> Result:
    encoding, problem, route = job.encoding, job.encoding.problem, job.encoding.route
    tour = encoding.decode_tour(search_tour)
    if job.initial is not None:
        tour = _no_worse_than_initial(job, tour)
    length = problem.length(tour, route.open)
    return Result(
        name=problem.name,
        length=length,
        tour=tour,
        optimum=known_optimum(problem, route),
        generations=len(entries) - 1,
        settings=job.settings.as_dict() | vars(route),
        history=make_history(entries, encoding.scaling.units, job.settings, length),
        problem=problem,
        **facts,
    )


def _no_worse_than_initial(job: Job, tour: list[int]) -> list[int]:
    """The search compares rounded weights, which can misjudge two tours by a hair."""
    encoding = job.encoding
    try:
        initial = encoding.decode_tour(encoding.encode_tour(job.initial))
    except GpugaError:  # it uses a forbidden edge
        return tour
    return min(tour, initial, key=lambda each: encoding.problem.length(each, encoding.route.open))
