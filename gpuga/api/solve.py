"""The public function `solve`, and the `PreparedSolve` that it shares with the command."""

import logging
import secrets
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from gpuga.api.outputs import Files, Outputs, UnsavedError
from gpuga.bounds.request import Request
from gpuga.executors.config import ExecutorConfig
from gpuga.executors.tasks import Executor
from gpuga.formats.reader import as_problem
from gpuga.pipeline import solve_job
from gpuga.problem.route import warn_if_ambiguous
from gpuga.search.checkpoint import Checkpoint, open_checkpoint
from gpuga.search.interrupts import Interrupts
from gpuga.search.monitor import Observers
from gpuga.search.result import Progress, Result
from gpuga.settings.job import Job, make_job
from gpuga.settings.options import READING, FilePath, Options

logger = logging.getLogger("gpuga")


def solve(
    problem: Any,
    *,
    preset: str | None = None,
    selection: str | Callable[..., Any] | None = None,
    crossover: str | Callable[..., Any] | None = None,
    mutation: str | Callable[..., Any] | None = None,
    survival: str | Callable[..., Any] | None = None,
    local_search: str | None = None,
    population: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    generations: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    stall: int | None = None,
    diversity: bool | None = None,
    open: bool | None = None,
    start: Hashable = None,
    end: Hashable = None,
    initial: Any = None,
    metric: str | None = None,
    columns: Any = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    no_edge: float | str | None = None,
    revisit: bool | None = None,
    stops: Any = None,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_interval: float | None = None,
    output: FilePath | None = None,
    history: FilePath | None = None,
    plot: FilePath | None = None,
    patience: int | None = None,
    evaluations: int | None = None,
    split: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    bound: bool | None = None,
    prove: bool | None = None,
    objective: str | Callable[..., Any] | None = None,
    restarts: bool | None = None,
    duals: bool | None = None,
    exact: bool | None = None,
    merge: bool | None = None,
    measures: str | Sequence[str | Callable[..., Any]] | None = None,
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Find a short tour of one problem.

    With no options, this runs the EAX genetic algorithm until it converges. Each keyword means the
    same as the command-line flag of that name, and None means the default.

    Parameters
    ----------
    problem : Problem, path, str or array
        A `Problem`; a file in any supported format; the name of a TSPLIB instance; coordinates of
        shape (cities, 2 or 3); vectors of any length, with a `metric`; a square distance matrix,
        dense or sparse; a data frame; or a networkx graph.
    preset : str, optional
        A named set of settings: ``"eax"`` (the default), or a paper's such as ``"enhanced-sus"``.
        Any other keyword overrides the preset.
    selection : str or callable, optional
        How parents are chosen: ``"name"``, ``"name:key=value,..."``, or your own function.
        ``gpuga operators`` lists the names for this and the next four keywords.
    crossover : str or callable, optional
        How children are made. ``"eax"`` selects the EAX algorithm, and any other crossover, such as
        ``"ox"``, selects the classic GA.
    mutation : str or callable, optional
        How the classic GA mutates a tour.
    survival : str or callable, optional
        Which parents and children form the next population.
    local_search : str, optional
        ``"none"``, ``"2-opt"``, ``"or-opt"`` or ``"3-opt"``. The classic GA applies it to every new
        tour, and EAX to the initial population.
    population : int, optional
        The number of tours. For EAX the default depends on the problem's size and the time limit.
    crossover_rate : float, optional
        In the classic GA, the probability that a child is made by crossover and not copied.
    mutation_rate : float, optional
        In the classic GA, the probability that a tour is mutated.
    generations : int, optional
        Stop after this many generations.
    time_limit : float, optional
        Stop after this many seconds of search, not counting reading and compilation. If EAX
        converges sooner, it restarts with a new population until the time is used.
    target : float, optional
        Stop as soon as a tour is at most this long, or its objective is at most this.
    stall : int, optional
        Stop after this many generations without a shorter tour.
    diversity : bool, optional
        Add the number of distinct edges in the population to the history.
    open : bool, optional
        Find a path that does not return to its start.
    start : int, str or node, optional
        The first city, as a 0-based index, a label or a graph's node. An integer is a label only
        if it is too large to be an index.
    end : int, str or node, optional
        The last city, given in the same way. It implies ``open=True``.
    initial : sequence of int, array or path, optional
        A 0-based tour or a tour file to put into the initial population, or an array of shape
        (k, cities) that holds its first k members. The result is never worse than these tours.
    metric : str, optional
        How distances are computed, such as ``"euclidean"``, ``"haversine"`` or ``"cosine"``. See
        `read`, also for the next six keywords.
    columns : sequence or str, optional
        The columns of a table that hold the coordinates.
    sheet : str or int, optional
        The sheet of a workbook.
    separator : str, optional
        The field separator of a text file.
    no_edge : float or str, optional
        The value that marks a forbidden edge in a matrix.
    revisit : bool, optional
        Allow the tour to pass through a city again, by using shortest paths between cities.
    stops : iterable, str or path, optional
        Visit only these nodes of a graph, over shortest paths.
    seed : int, optional
        The seed of the random numbers. A seed gives the same result on any device, unless the clock
        stops the run. By default one is drawn, and returned in `Result.seed`.
    device : str, default "auto"
        ``"cpu"``, ``"cuda"``, ``"cuda:K"``, or ``"auto"`` for a working GPU if it is the faster.
    threads : int, optional
        The number of CPU threads. The default is one for each core.
    checkpoint : path, optional
        A file to which the run is saved periodically. If the file exists, the run resumes from it.
    checkpoint_interval : float, optional
        The seconds between saves of the checkpoint. The default is 10.
    output : path, optional
        A file for the tour. Its extension chooses the format, such as .tour, .csv or .json.
    history : path, optional
        A .csv file for the best and mean length of each generation.
    plot : path, optional
        A .png, .svg or .pdf file for a picture of the tour and the convergence.
    restarts : bool, optional
        Restart EAX with a doubled population until the results agree. `population` is then that of
        the first search. This is the default up to 10,000 cities, unless you choose a
        population, a patience, a stall, an operator or a short time limit.
    duals : bool, optional
        Use the dual values of a distance matrix for a lower bound, better neighbour lists and
        better initial tours. This is the default, unless you choose an operator.
    exact : bool, optional
        Solve a problem of up to 12 cities by dynamic programming. This is the default, unless a
        search setting other than `time_limit` or `target` is given.
    merge : bool, optional
        If at least a tenth of 150 or more cities repeat another's point, EAX treats the cities at
        one point as one city. False turns that off.
    patience : int, optional
        Each phase of EAX ends after at least this many generations without a shorter tour.
    evaluations : int, optional
        Stop before more than this many tours have been evaluated.
    split : str, optional
        ``"cells"`` or ``"cells:size=N"`` solves a large problem in parts, and ``"none"`` as one
        population. The default, ``"auto"``, chooses by the size and the time limit.
    workers : int, optional
        Start this many Dask workers on this machine, to share the cells of a large problem.
    scheduler : str, optional
        The address of a running Dask scheduler, whose workers share the cells.
    bound : bool, optional
        After the search, compute `Result.lower_bound`, for up to 100,000 cities. It does not change
        the search, and `time_limit` does not include it.
    prove : bool, optional
        Like `bound`, but go on until the tour, or a shorter one, is proved optimal: see
        `Result.proved`. The search gets at most half of `time_limit`, and the proof the rest.
        Without a time limit, the proof stops after 60 s.
    objective : callable or str, optional
        Your own function of the tour, which the classic GA minimises instead of the length. It
        makes ``"ox"`` the default crossover. `Result.objective` holds the best value. With
        `compiled`, this function or your own operator runs inside the generation.
    measures : list of callable or str, optional
        Your own functions of the population. Each returns one number in each generation, which the
        history keeps under the function's name.
    callback : callable, optional
        Called with a `Progress` after every generation. If it returns True, the run stops.

    Returns
    -------
    Result
        The best tour found, with its length, its history and the settings of the run.

    Raises
    ------
    InputError
        If the problem, an option or a file name is invalid, or the problem provably has no tour.
    DeviceError
        If the GPU that was asked for is missing or faulty.
    Interrupted
        On Ctrl-C. Its `result` holds the best tour so far.
    GpugaError
        If no tour without a forbidden edge was found, or if a file cannot be written after the
        search. In the second case its `result` holds the result.

    Examples
    --------
    >>> import gpuga
    >>> corners = [(0, 0), (4, 3), (4, 0), (0, 3), (2, 0)]
    >>> gpuga.solve(corners, seed=1).length
    14.0
    >>> gpuga.solve(corners, start=0, end=3, seed=1).tour
    [0, 4, 2, 1, 3]
    """
    keywords = dict(locals())  # every keyword but these two is a field of Options
    del keywords["problem"], keywords["callback"]
    with (
        prepare(problem, Options(**keywords)) as prepared,
        prepared.executor_config.open() as executor,
        Interrupts() as interrupts,
    ):
        result = prepared.search(executor, interrupts, Observers(callback))
        prepared.outputs.save(result)
        prepared.outputs.draw(result)
    prepared.raise_failures(result)
    interrupts.reraise(result)
    return result


@dataclass(frozen=True)
class PreparedSolve:
    """A call of `solve` whose problem, options and file names have all been checked."""

    job: Job
    seed: int
    executor_config: ExecutorConfig
    checkpoint: Checkpoint | None
    outputs: Outputs
    request: Request | None = None  # for a bound or a proof

    def search(self, executor: Executor, interrupts: Interrupts, observers: Observers) -> Result:
        """Return the result. An error that left a tour is recorded in `interrupts`, not raised."""
        observers = replace(
            observers,
            interrupted=interrupts,
            checkpoint=self.checkpoint,
            on_error=interrupts.record_error,
        )
        if self.request:
            from gpuga.api.certified import solve_and_certify

            return solve_and_certify(self.job, self.seed, executor, observers, self.request)
        return solve_job(self.job, [self.seed], executor, observers)[0]

    def raise_failures(self, result: Result) -> None:
        """Raise one error, which carries the result, for all the files that were not written."""
        failures = [*self.outputs.failures, self.checkpoint and self.checkpoint.failure]
        if any(failures):
            raise UnsavedError("\n".join(str(each) for each in failures if each), result)


@contextmanager
def prepare(source: Any, options: Options) -> Iterator[PreparedSolve]:
    """Do everything that precedes the search. The checkpoint is locked until the block ends."""
    files = Files(options.output, options.history, options.plot, options.checkpoint)
    files.check_distinct(source, options.initial)
    problem = as_problem(source, **options.given(READING))
    warn_if_ambiguous(problem, start=options.start, end=options.end)
    outputs = Outputs(problem, files)
    if request := Request.of(options):
        options = request.for_search(options)
    with open_checkpoint(options) as checkpoint:
        if checkpoint and checkpoint.about:
            job, seed = checkpoint.resume(problem, options)
        else:
            job = make_job(problem, options)
            seed = secrets.randbits(31) if options.seed is None else options.seed
        if not job.settings.split and (options.workers or options.scheduler):
            logger.warning("One population runs on one device: only --split cells uses workers.")
            options = replace(options, workers=None, scheduler=None)
        if request:
            request.prepare([job])
        yield PreparedSolve(job, seed, ExecutorConfig.of(options), checkpoint, outputs, request)
