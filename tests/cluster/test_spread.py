"""Loads on a cluster's workers, against the same loads on one device."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from gpuga import InputError
from gpuga.api.places import open_place
from gpuga.clock import Clock
from gpuga.cluster.connection import open_cluster
from gpuga.cluster.terms import Errand
from gpuga.cluster.venue import Venue
from gpuga.devices.choose import open_device
from gpuga.search.stream import Load
from gpuga.settings.job import make_job
from gpuga.settings.options import Options
from gpuga.state.population import OUT_OF_GENERATIONS, RUNNING
from gpuga.weights.problem_batch import join
from tests.cluster.running import running_cluster
from tests.support import plane
from tests.sweeps.helpers import SETTINGS


def load_of(seed, **options):
    jobs = [make_job(plane(cities, seed), SETTINGS | options) for cities in (12, 17)]
    stack = join([job.problem_batch for job in jobs])
    return Load(stack, jobs[0].settings, np.array([0, 1, 1]), seed + np.arange(3))


def solved(place, loads, keep_going=lambda: True, watch=lambda _: None):
    return dict(place.solve(loads, keep_going, watch, Clock()))


def plain(answers):
    names = ("tours", "lengths", "status", "evaluations", "counts", "entries")
    return {at: [getattr(each, name).tolist() for name in names] for at, each in answers.items()}


def solved_here(loads):
    with open_place(Options(device="cpu")) as here:
        return plain(solved(here, loads))


@contextmanager
def place_of(cluster):
    with open_place(Options(scheduler=cluster.address, device="cpu")) as place:
        yield place


def test_workers_take_loads_lazily_and_give_the_answers_of_one_device(cluster):
    loads, taken, heard = [load_of(seed) for seed in range(7)], [], []
    lazily = (taken.append(load) or load for load in loads)
    with place_of(cluster) as place:
        assert place.workers == 2
        answers = {}
        for position, each in place.solve(lazily, lambda: True, heard.append, Clock()):
            assert len(taken) <= len(answers) + 2
            answers[position] = each
        assert solved(place, []) == {}
    assert plain(answers) == solved_here(loads)
    assert (heard == sorted(heard), heard[-1]) == (True, 21)


def test_stopped_loads_give_what_they_have_and_the_place_goes_on(cluster):
    endless = [load_of(seed, selection="mine.by_power", generations=10**9) for seed in range(5)]
    Path("generations").touch()
    with place_of(cluster) as place:
        answers = solved(place, endless, lambda: "\n3\n" not in Path("generations").read_text())
        assert answers.keys() == {0, 1}
        assert all((each.status == RUNNING).all() for each in answers.values())
        best = max(answers.values(), key=lambda each: each.counts[0])
        assert best.counts[0] > 2
        assert sorted(best.tours[0, :12]) == list(range(12))
        assert plain(solved(place, [load_of(1)])) == solved_here([load_of(1)])


def test_a_caller_that_leaves_early_frees_the_workers(cluster):
    with place_of(cluster) as place:
        loads = [load_of(0), load_of(1, generations=10**12)]
        assert next(place.solve(loads, lambda: True, lambda _: None, Clock()))[0] == 0
        again = solved(place, [load_of(2), load_of(3)])
    assert [each.status.tolist() for each in again.values()] == [[OUT_OF_GENERATIONS] * 3] * 2


def test_a_functions_fault_comes_back_as_it_would_here(cluster):
    Path("mine.py").write_text("def shift(tours):\n    return tours + 1\n")
    with place_of(cluster) as place, pytest.raises(InputError, match="returned a broken tour"):
        solved(place, [load_of(0, mutation="mine.shift")])


def test_a_worker_opens_its_device_once_and_its_pauses_stop_the_clients_clock(cluster):
    Path("mine.py").write_text(
        "import time\nfrom pathlib import Path\n"
        f"FOLDER = Path({str(Path.cwd())!r})\n"
        "def pick(lengths):\n    return lengths\n"
        "def wait(post):\n"
        "    with post.clock.paused():\n"
        "        while not (FOLDER / 'go').exists():\n            time.sleep(0.01)\n"
        "    post.kept['errands'] = post.kept.get('errands', 0) + 1\n"
        "    return post.kept['errands']\n"
    )
    settings = load_of(0, selection="mine.pick").settings
    from mine import wait

    class Counting(Clock):
        pauses = 0

        def paused(self):
            self.pauses += 1
            if self.pauses == 10:  # more than the errand's messages could account for
                Path("go").touch()
            return super().paused()

    with open_cluster(Venue(scheduler=cluster.address, device="cpu"), open_device) as dispatcher:
        for expected in (1, 2):
            errands = [Errand("ticket", wait, settings)]
            answered = dispatcher.run(
                lambda _, left=errands: left.pop() if left else None,
                lambda: True,
                parting_seconds=0,
                clock=Counting(),
            )
            assert list(answered) == [("ticket", expected)]
            Path("go").unlink()


def test_a_stop_does_not_wait_for_a_worker_that_never_came(tmp_path_factory, caplog):
    heard = []
    with (
        running_cluster(tmp_path_factory.mktemp("empty"), 0) as cluster,
        place_of(cluster) as place,
    ):
        (answers,) = solved(
            place, [load_of(0), load_of(1)], lambda: not heard, heard.append
        ).values()
    assert answers.counts.tolist() == [0, 0, 0]
    assert "has no workers" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "just one"),
        ({"scheduler": " "}, "address is empty"),
        ({"scheduler": 8786}, "must be an address"),
    ],
)
def test_a_venue_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message), open_place(Options(**options)):
        pass
