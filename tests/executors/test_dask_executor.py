"""Batches on a cluster's workers, compared with the same batches on one device."""

from pathlib import Path

import numpy as np
import pytest

from gpuga import InputError
from gpuga.clock import Clock
from gpuga.executors.config import ExecutorConfig
from gpuga.executors.tasks import Task, run_batches
from gpuga.search.batches import RunBatch
from gpuga.search.monitor import Monitor
from gpuga.settings.job import make_job
from gpuga.weights.problem_batch import join
from tests.executors.running import running_cluster
from tests.support import plane
from tests.sweeps.helpers import SETTINGS

pytestmark = pytest.mark.slow


def batch_of(seed, **options):
    jobs = [make_job(plane(cities, seed), SETTINGS | options) for cities in (12, 17)]
    problems = join([job.problem_batch for job in jobs])
    return RunBatch(problems, jobs[0].settings, np.array([0, 1, 1]), seed + np.arange(3))


def solved(executor, batches, *monitor):
    return dict(run_batches(executor, batches, Monitor(*monitor)))


def as_lists(results):
    names = ("tours", "lengths", "stop_reasons", "evaluations", "history_sizes", "history_rows")
    return {at: [getattr(each, name).tolist() for name in names] for at, each in results.items()}


def solved_locally(batches):
    with ExecutorConfig(device="cpu").open() as executor:
        return as_lists(solved(executor, batches))


def executor_of(cluster):
    return ExecutorConfig(scheduler=cluster.address, device="cpu").open()


def test_workers_take_batches_lazily_and_give_the_results_of_one_device(cluster):
    batches, taken, counts = [batch_of(seed) for seed in range(7)], [], []
    lazily = (taken.append(batch) or batch for batch in batches)
    with executor_of(cluster) as executor:
        assert executor.workers == 2
        results = {}
        for index, result in run_batches(executor, lazily, Monitor(on_runs_ended=counts.append)):
            assert len(taken) <= len(results) + 2
            results[index] = result
        assert solved(executor, []) == {}
    assert as_lists(results) == solved_locally(batches)
    assert (counts == sorted(counts), counts[-1]) == (True, 21)


def test_stopped_batches_return_what_they_have_and_the_executor_stays_usable(cluster):
    endless = [batch_of(seed, selection="mine.by_power", generations=10**9) for seed in range(5)]
    Path("generations").touch()
    with executor_of(cluster) as executor:
        results = solved(executor, endless, lambda: "\n3\n" in Path("generations").read_text())
        assert results.keys() == {0, 1}
        assert all((each.stop_reasons == "interrupted").all() for each in results.values())
        furthest = max(results.values(), key=lambda each: each.history_sizes[0])
        assert furthest.history_sizes[0] > 2
        assert sorted(furthest.tours[0, :12]) == list(range(12))
        assert as_lists(solved(executor, [batch_of(1)])) == solved_locally([batch_of(1)])


def test_a_caller_that_leaves_early_frees_the_workers(cluster):
    with executor_of(cluster) as executor:
        batches = [batch_of(0), batch_of(1, generations=10**12)]
        assert next(run_batches(executor, batches, Monitor()))[0] == 0
        again = solved(executor, [batch_of(2), batch_of(3)])
    assert [each.stop_reasons.tolist() for each in again.values()] == [["generations"] * 3] * 2


def test_an_error_of_a_users_function_is_raised_as_it_is_locally(cluster):
    Path("mine.py").write_text("def shift(tours):\n    return tours + 1\n")
    with executor_of(cluster) as executor, pytest.raises(InputError, match="a broken tour"):
        solved(executor, [batch_of(0, mutation="mine.shift")])


def test_a_worker_keeps_its_cache_and_its_pauses_stop_the_clients_clock(cluster):
    Path("mine.py").write_text(
        "import time\nfrom pathlib import Path\n"
        f"FOLDER = Path({str(Path.cwd())!r})\n"
        "def pick(lengths):\n    return lengths\n"
        "def wait(context):\n"
        "    with context.monitor.clock.paused():\n"
        "        while not (FOLDER / 'go').exists():\n            time.sleep(0.01)\n"
        "    context.cache['tasks'] = context.cache.get('tasks', 0) + 1\n"
        "    return context.cache['tasks']\n"
    )
    settings = batch_of(0, selection="mine.pick").settings
    from mine import wait

    class CountingClock(Clock):
        pauses = 0

        def paused(self):
            self.pauses += 1
            if self.pauses == 10:  # more than the task's own events could account for
                Path("go").touch()
            return super().paused()

    with executor_of(cluster) as executor:
        for expected in (1, 2):
            tasks = iter([Task("tag", wait, settings)])
            finished = executor.run(lambda t=tasks: next(t, None), Monitor(clock=CountingClock()))
            assert list(finished) == [("tag", expected)]
            Path("go").unlink()


def test_a_stop_does_not_wait_for_a_worker_that_never_came(tmp_path_factory, caplog):
    counts = []
    with (
        running_cluster(tmp_path_factory.mktemp("empty"), 0) as cluster,
        executor_of(cluster) as executor,
    ):
        results = solved(executor, [batch_of(0), batch_of(1)], lambda: bool(counts), counts.append)
    assert [each.started.tolist() for each in results.values()] == [[False] * 3]
    assert "has no workers" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "just one"),
        ({"scheduler": " "}, "address is empty"),
        ({"scheduler": 8786}, "must be an address"),
    ],
)
def test_contradictory_or_malformed_cluster_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ExecutorConfig(**options)
