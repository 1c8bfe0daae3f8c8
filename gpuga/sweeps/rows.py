"""Finished runs as the store's rows: from a result, or from a load's answers a cell at a time."""

from itertools import pairwise, repeat

import numpy as np

from gpuga.errors import GpugaError
from gpuga.problem.arrays import Array
from gpuga.search.result import STOP_REASONS, Result, make_result
from gpuga.search.stream import Answers
from gpuga.settings.job import Job
from gpuga.state.struct import I64
from gpuga.sweeps.contents import Row, history_type, kept_generations, tour_type
from gpuga.sweeps.tasks import Outcome
from gpuga.version import VERSION
from gpuga.weights.decoding import measure, orient


def row_of(key: str, result: Result) -> Row:
    history = result.history[kept_generations(result.generations)]
    return (
        *(key, result.seed, result.length, result.generations, result.evaluations),
        *(result.seconds, result.stop_reason, result.device, VERSION),
        np.array(result.tour, tour_type(result.cities)).tobytes(),
        history.astype(history_type(result.settings["diversity"]), copy=False).tobytes(),
    )


class Recorder:
    """Adds the ended runs of one load to an outcome."""

    def __init__(self, answers: Answers, seeds: I64, outcome: Outcome) -> None:
        self._answers, self._seeds, self._outcome = answers, seeds, outcome
        self._starts = np.cumsum(answers.counts) - answers.counts

    def add(self, key: str, job: Job, runs: I64) -> None:
        encoding = job.encoding
        if encoding.problem.fixed_edges or encoding.scaling.forbidden or job.initial is not None:
            for run in runs.tolist():
                self._add_with_checks(key, job, run)
        elif len(runs):
            self._add_together(key, job, runs)

    def _add_with_checks(self, key: str, job: Job, run: int) -> None:
        answers, seed = self._answers, int(self._seeds[run])
        try:
            result = make_result(
                job,
                answers.tours[run, : job.encoding.cities],
                answers.history(run),
                evaluations=int(answers.evaluations[run]),
                seconds=answers.seconds,
                seed=seed,
                device=answers.device,
                stop_reason=STOP_REASONS[answers.status[run]],
            )
        except GpugaError as error:
            self._outcome.failures[key, seed] = str(error)
        else:
            self._outcome.rows.append(row_of(key, result))

    def _add_together(self, key: str, job: Job, runs: I64) -> None:
        answers, encoding = self._answers, job.encoding
        problem, route = encoding.problem, encoding.route
        found = answers.tours[runs, : encoding.cities].astype(np.intp)
        tours = orient(found, route, encoding.symmetric)
        for place, end in ((0, route.start), (-1, route.end)):
            if end is not None and (tours[:, place] != end).any():
                raise GpugaError("the search produced a broken tour: it leaves out a fixed end.")
        lengths = measure(problem.values[None], problem.metric, tours, route.open)
        self._outcome.rows += zip(
            repeat(key),
            self._seeds[runs].tolist(),
            lengths,
            (answers.counts[runs] - 1).tolist(),
            answers.evaluations[runs].tolist(),
            repeat(answers.seconds),
            map(STOP_REASONS.__getitem__, answers.status[runs].tolist()),
            repeat(answers.device),
            repeat(VERSION),
            map(np.ndarray.tobytes, tours.astype(tour_type(problem.cities))),
            self._histories(job, runs, np.array(lengths, np.float64)),
        )

    def _histories(self, job: Job, runs: I64, lengths: Array) -> list[bytes]:
        """What `make_history` gives, for only the generations that are kept."""
        answers, settings, to_user = self._answers, job.settings, job.encoding.to_user
        kept = list(map(kept_generations, (answers.counts[runs] - 1).tolist()))
        generations, sizes = np.concatenate(kept), np.fromiter(map(len, kept), np.intp)
        entries = answers.entries[np.repeat(self._starts[runs], sizes) + generations]
        is_final = entries[:, 0] == np.repeat(answers.lengths[runs], sizes)
        lengths = np.repeat(lengths, sizes)
        history = np.empty(len(entries), history_type(settings.diversity))
        history["generation"] = generations
        history["best"] = np.where(is_final, lengths, np.maximum(to_user(entries[:, 0]), lengths))
        history["mean"] = to_user(entries[:, 1] / settings.population)
        if settings.diversity:
            history["diversity"] = entries[:, 2]
        data, ends = history.tobytes(), (np.cumsum(sizes) * history.itemsize).tolist()
        return [data[start:end] for start, end in pairwise([0, *ends])]
