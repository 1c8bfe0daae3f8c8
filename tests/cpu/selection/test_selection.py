"""Tests of each selection's draws against its exact distribution, computed with NumPy."""

import numpy as np
import pytest
from scipy import stats

import gpuga
from tests.support import initialised_engine, names, plane, run_until

DRAWS = 20_000
POPULATIONS = {
    "mixed": [100, 102, 103, 250, 100, 180, 102, 400, 101, 999, 130, 250],
    "all equal": [7] * 6,
    "some zero": [5, 0, 9, 0, 1],
    "two": [30, 10],
    "several tiles": list(np.random.default_rng(0).integers(1000, 1300, 600)),
}
VARIANTS = [
    "tournament:k=7",
    "rank:pressure=1.3",
    "enhanced:p=0",
    "enhanced:p=0.3",
    "enhanced:probe=true",
    "variance:pick=best",
    "partial-variance:pick=best",
    "partition:pick=best",
    "best-random:pick=roulette",
]


def inverse(values):
    values = np.asarray(values, float)
    weights = values == 0 if (values == 0).any() else 1 / values
    return weights / weights.sum()


def by_probing(qualifies, best):
    size, chances = len(qualifies), np.zeros(len(qualifies))
    for start in range(size):
        probes = (start + np.cumsum(np.arange(size))) % size
        chances[next(iter(probes[qualifies[probes]]), best)] += 1 / size
    return chances


def collaborative(lengths, lineage):
    chances = inverse(lengths)
    for ancestor in set(lineage):
        cluster = np.flatnonzero(np.equal(lineage, ancestor))
        ranks = stats.rankdata(-np.asarray(lengths)[cluster])
        chances[cluster] = chances[cluster].sum() * ranks / ranks.sum()
    return chances


def exact(selection, lengths, entropies, lineage):
    """The probability of each slot, as first parent and as second."""
    name, _, rest = selection.partition(":")
    given, size = dict(pair.split("=") for pair in rest.split(",") if pair), len(lengths)
    uniform, odd = np.full(size, 1 / size), np.arange(size) % 2 == 1
    by_best = given.get("pick", "best" if name == "best-random" else "roulette") == "best"
    pick = (lambda values: np.eye(size)[np.argmin(values)]) if by_best else inverse
    pairs = {
        "variance": (entropies[:, 0], lengths),
        "partial-variance": (entropies[:, 1:].mean(axis=1), lengths),
        "partition": (
            np.where(odd, np.inf, entropies[:, 1]),
            np.where(odd, entropies[:, 2], np.inf),
        ),
    }
    if name in pairs:
        return tuple(map(pick, pairs[name]))
    if name == "best-random":
        return pick(lengths), uniform
    k, pressure = int(given.get("k", 2)), float(given.get("pressure", 2))
    not_better, worse = (lengths >= lengths[:, None]).mean(1), (lengths > lengths[:, None]).mean(1)
    is_best = lengths == lengths.min()
    qualifies = is_best | (
        100 * lengths < lengths.min() * round(100 + 100 * float(given.get("p", 0.03)))
    )
    weights = {
        "random": uniform,
        "roulette": inverse(lengths),
        "sus": inverse(lengths),
        "rank": 2 - pressure + 2 * (pressure - 1) * (stats.rankdata(-lengths) - 1) / (size - 1),
        "tournament": (not_better**k - worse**k) / (not_better - worse),
        "best": is_best,
        "enhanced": by_probing(qualifies, lengths.argmin()) if "probe" in given else qualifies,
        "collaborative": collaborative(lengths, lineage),
    }[name]
    return (weights / weights.sum(),) * 2


def assert_follows(drawn, chances):
    counts = np.bincount(drawn, minlength=len(chances))
    assert not counts[chances == 0].any()
    # Exact binomial tails are valid for rarely drawn slots too. The chance of a false failure is 1
    # in 10**6.
    tails = np.minimum(
        stats.binom.cdf(counts, len(drawn), chances),
        stats.binom.sf(counts - 1, len(drawn), chances),
    )
    assert tails.min() > 1e-6 / (2 * len(chances))


def drawn_on(device, lengths, *arguments, **options):
    return device.download(gpuga.select(device.upload(np.array(lengths)), *arguments, **options))


@pytest.mark.parametrize("selection", [*names("selection", "classic"), *VARIANTS])
@pytest.mark.parametrize("population", POPULATIONS)
@pytest.mark.slow
def test_draws_match_the_exact_distribution(device, selection, population):
    lengths, rng = np.array(POPULATIONS[population]), np.random.default_rng(1)
    entropies = rng.integers(0 if population == "some zero" else 1, 4, (len(lengths), 3)) * 1.5
    lineage = rng.integers(0, 3, len(lengths))
    drawn = drawn_on(
        device, lengths, selection, DRAWS, seed=5, entropies=entropies, lineage=lineage
    )
    for side, chances in enumerate(exact(selection, lengths, entropies, lineage)):
        assert_follows(drawn[side::2], np.minimum(chances, 1))


def test_the_check_of_a_distribution_can_fail():
    lengths = np.array(POPULATIONS["mixed"])
    with pytest.raises(AssertionError):
        assert_follows(gpuga.select(lengths, "tournament", DRAWS, seed=5), inverse(lengths))


@pytest.mark.parametrize("population", POPULATIONS)
def test_sus_gives_each_tour_the_floor_or_ceiling_of_its_share(device, population):
    lengths = POPULATIONS[population]
    for seed in range(5):
        counts = np.bincount(drawn_on(device, lengths, "sus", seed=seed), minlength=len(lengths))
        assert (abs(counts - inverse(lengths) * len(lengths)) < 1).all()


def test_sus_pairs_at_random(device):
    drawn = drawn_on(device, [7] * 4, "sus", DRAWS, seed=2)
    assert_follows(4 * drawn[::2] + drawn[1::2], np.full(16, 1 / 16))


def test_the_worked_example_of_collaborative_selection(device):
    lengths, lineage, chances = [10, 20, 40, 10], [0, 0, 0, 1], [7 / 22, 7 / 33, 7 / 66, 4 / 11]
    assert collaborative(lengths, lineage) == pytest.approx(chances)
    engine = initialised_engine(
        plane(5), device, crossover="ox", selection="collaborative", population=4
    )
    pool = engine.state.pool
    device.store(pool.lengths[0, :4], np.array(lengths))
    device.store(pool.shortest, np.array([10]))
    device.store(pool.lineage[0, :4], np.array([[9, ancestor, 10] for ancestor in lineage]))
    assert wheel_of(engine)[0] == pytest.approx(chances, rel=1e-8)


def wheel_of(engine):
    """Select parents. Return their probabilities, and a function that ends the generation."""
    finish = run_until(engine, "selection.wheel.spin")
    spin = next(launch for launch in engine.plan if launch.kernel == "selection.wheel.spin")
    totals = engine.device.download(spin.arguments[1].weights)[0]
    return np.diff(totals, prepend=0) / totals[-1], finish


def test_a_ring_gives_each_tour_one_mate_in_a_single_loop(device):
    engine = initialised_engine(plane(9), device, population=50)
    run_until(engine, "pair_in_ring")
    mates, visited = device.download(engine.state.pool.parents)[0], [0]
    while mates[visited[-1]] != 0:
        visited.append(mates[visited[-1]])
    assert sorted(visited) == list(range(50)) != visited
