"""Tests of selections that a user supplies as Python functions."""

import numpy as np
import pytest

import gpuga
from tests.support import plane

RUN = {"crossover": "ox", "population": 10, "generations": 6, "seed": 1}


def truncation(lengths, rng, count, keep=3):
    return rng.choice(np.argsort(lengths, kind="stable")[:keep], count)


def calm_lines(entropies, lineage):
    return (entropies[:, 0] <= np.median(entropies[:, 0])) / (lineage == lineage[:, None]).sum(1)


@pytest.mark.parametrize("selection", [truncation, calm_lines, f"{__name__}.truncation:keep=2"])
@pytest.mark.parametrize("options", [{}, {"survival": "steady-state"}, {"crossover": "eax"}])
@pytest.mark.slow
def test_a_selector_gives_one_answer_on_either_device(device, selection, options):
    here, on_cpu = (
        gpuga.solve(plane(40), selection=selection, device=name, **RUN | options)
        for name in (device.name, "cpu")
    )
    assert here.history.tolist() == on_cpu.history.tolist()
    assert here.settings["selection"].startswith(__name__)


@pytest.mark.parametrize("as_weights", [True, False])
def test_the_chosen_parents_are_the_ones_that_breed(as_weights):
    def longest(lengths, count):
        return lengths == lengths.max() if as_weights else np.full(count, lengths.argmax())

    seen = []
    copying = {"crossover_rate": 0, "mutation": "none", "survival": "generational:elite=0"}
    gpuga.solve(
        plane(20),
        selection=longest,
        callback=lambda now: seen.append(now.population()),
        **RUN | copying,
    )
    assert (seen[1] == max(seen[0], key=plane(20).length)).all()


def test_a_selector_sees_the_users_units_and_fresh_draws():
    problem, seen, tours = (
        gpuga.Problem.from_coordinates(np.random.default_rng(0).random((20, 2))),
        [],
        [],
    )

    def spy(lengths, entropies, rng, generation):
        seen.append((lengths, entropies, rng.random(), generation))
        return np.ones(len(lengths))

    gpuga.solve(problem, selection=spy, callback=lambda now: tours.append(now.population()), **RUN)
    lengths, entropies, draws, generations = zip(*seen, strict=True)
    assert lengths[2] == pytest.approx([problem.length(tour) for tour in tours[2]], rel=1e-6)
    assert entropies[2] == pytest.approx(gpuga.entropies(problem, tours[2]))
    assert (len(set(draws)), generations) == (6, (1, 2, 3, 4, 5, 6))


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (lambda lengths: lengths[1:], r"shape \(9,\)"),
        (lambda lengths: lengths * np.nan, "NaN"),
        (lambda lengths: -lengths, "not negative"),
        (lambda lengths: lengths * 0, "every tour the weight 0"),
        (lambda count: np.full(count, 10), "index 10, out of the range 0 to 9"),
        (lambda count: np.full(count, -1), "index -1"),
        (lambda: [1, 2, 3], r"shape \(3,\)"),
        (lambda: None, "float weights"),
        (lambda fitness: fitness, "argument 'fitness'"),
        ("no_such_module.pick", "cannot load"),
        (f"{__name__}.RUN", "not a function"),
        (f"{__name__}.truncation:size=2", "no parameter 'size'"),
    ],
)
def test_a_faulty_selector_is_a_clear_error(selection, message):
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(plane(20), selection=selection, **RUN)


def test_a_selectors_own_failure_keeps_its_cause():
    with pytest.raises(gpuga.GpugaError, match="raised ZeroDivisionError") as failure:
        gpuga.solve(plane(20), selection=lambda: 1 / 0, **RUN)
    assert isinstance(failure.value.__cause__, ZeroDivisionError)
