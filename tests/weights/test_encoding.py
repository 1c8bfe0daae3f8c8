"""Encodings, checked against a brute force over the user's own distances."""

import pickle
from itertools import pairwise, permutations

import numpy as np
import pytest

from gpuga.errors import GpugaError, InputError
from gpuga.formats.reader import read
from gpuga.problem.model import Problem
from gpuga.problem.route import Route, known_optimum, resolve_route
from gpuga.search.decoder import decode_tour
from gpuga.state.population import CEILING, PSEUDO_EUCLIDEAN, ROUNDED
from gpuga.weights.encoding import encode
from tests.problem.brute import SAMPLES, best_tour, search_lengths


def honours(problem, route, tour):
    legs = set(pairwise(tour if route.open else [*tour, tour[0]]))
    legs |= {leg[::-1] for leg in legs} if problem.symmetric else set()
    return (
        set(problem.fixed_edges) <= legs
        and route.start in (None, tour[0])
        and route.end in (None, tour[-1])
        and problem.length(tour, route.open) < np.inf
    )


def random_case(seed):
    random = np.random.default_rng(seed)
    cities = int(random.integers(1, 7))
    fixed = [random.permutation(cities)[:2] for _ in range(random.integers(3) * (cities > 1))]
    if random.random() < 0.3:
        metric = random.choice(["euclidean", "EUC_2D", "ATT", "CEIL_2D", "haversine", "GEO"])
        unit = 1 if metric in ("haversine", "GEO") else random.choice([1, 1e10])
        points = random.uniform(-80, 80, (cities, 2)) * unit
        problem = Problem.from_coordinates(points, metric, fixed_edges=fixed)
    else:
        matrix = random.integers(0, 100, (cities, cities)) * random.choice([1, 1e-9, 0.37, 1e11])
        matrix[random.random(matrix.shape) < random.choice([0, 0.3])] = np.inf
        matrix = np.maximum(matrix, matrix.T) if random.random() < 0.5 else matrix
        problem = Problem.from_matrix(matrix, fixed_edges=fixed)
    start, end = (
        int(city) if random.random() < 0.4 else None for city in random.permutation(cities)[[0, -1]]
    )
    return problem, resolve_route(problem, random.random() < 0.3, start, end)


@pytest.mark.parametrize("block", range(4))
def test_the_shortest_search_tour_is_the_shortest_valid_route(block):
    for seed in range(100 * block, 100 * block + 100):
        problem, route = random_case(seed)
        valid = [
            tour for tour in permutations(range(problem.cities)) if honours(problem, route, tour)
        ]
        if not valid:
            with pytest.raises(GpugaError):
                best_tour(problem, route)
            continue
        encoding = encode(problem, route)
        table = encoding.table().astype(np.int64)
        assert table.max() - table.min() < 2**31
        assert table.max() <= encoding.largest_weight
        assert not table.diagonal().any()
        assert not encoding.symmetric or np.array_equal(table, table.T)
        tours, lengths = search_lengths(encoding)
        assert lengths.min() >= 0
        best, shortest = (
            best_tour(problem, route),
            min(problem.length(t, route.open) for t in valid),
        )
        close = pytest.approx(shortest, rel=1e-6, abs=10 / encoding.scale * (encoding.scale != 1))
        assert honours(problem, route, best)
        assert problem.length(best, route.open) == close
        assert encoding.to_user(lengths).min() == close
        assert lengths.min() <= encoding.to_search(shortest)
        assert shortest == 0 or lengths.min() > encoding.to_search(shortest * 0.999)
        assert decode_tour(encoding, encoding.encode_tour(best)) == best
        # Exactly the valid routes come before every tour that breaks a constraint.
        ranked = tours[
            lengths <= encoding.to_search(max(problem.length(t, route.open) for t in valid))
        ]
        assert all(honours(problem, route, decode_tour(encoding, tour)) for tour in ranked[:20])


def test_any_tour_is_repaired_to_meet_fixed_edges_and_ends():
    random = np.random.default_rng(1)
    fixed = [(0, 1), (1, 2), (7, 5), (9, 11)]
    for problem in (
        Problem.from_coordinates(random.random((12, 2)), fixed_edges=fixed),
        Problem.from_matrix(random.random((12, 12)), fixed_edges=fixed),
    ):
        for route in (Route(start=4), Route(True), Route(True, 0, 5), Route(True, None, 3)):
            encoding = encode(problem, route)
            for _ in range(50):
                tour = decode_tour(encoding, encoding.encode_tour(random.permutation(12)))
                assert honours(problem, route, tour)


def test_a_symmetric_tour_has_one_canonical_form():
    encoding = encode(read(SAMPLES / "ids.txt"), Route())
    tour = np.array([4, 2, 0, 8, 1, 3, 5, 7, 6])
    expected = [0, 2, 4, 6, 7, 5, 3, 1, 8]
    assert decode_tour(encoding, tour) == decode_tour(encoding, np.roll(tour[::-1], 3)) == expected


def test_a_forbidden_edge_or_a_broken_tour_is_never_returned():
    encoding = encode(read(SAMPLES / "one_way.csv"), Route())
    with pytest.raises(GpugaError, match="forbidden edge from 1 to 3") as caught:
        decode_tour(encoding, [0, 2, 1, 3, 4, 5, 6, 7, 8])
    assert not isinstance(caught.value, InputError)
    with pytest.raises(GpugaError, match="broken"):
        decode_tour(encoding, [0] * 9)


@pytest.mark.parametrize(
    ("metric", "rule"),
    [("EUC_2D", ROUNDED), ("CEIL_2D", CEILING), ("ATT", PSEUDO_EUCLIDEAN)],
)
def test_whole_plane_problems_keep_their_weights_and_need_no_table(metric, rule):
    problem = Problem.from_coordinates(np.random.default_rng(2).random((300, 2)) * 1e4, metric)
    encoding = pickle.loads(pickle.dumps(encode(problem, Route())))
    cities = np.arange(300)
    assert (encoding.rule, encoding.scale) == (rule, 1)
    assert np.array_equal(encoding.table(), problem.distances(cities[:, None], cities))
    assert encoding.table() is encoding.table()
    assert (encoding.to_search(1234.9), encoding.to_search(np.inf)) == (1234, 2**62)


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1, 1e12, 1e140])
def test_float_weights_do_not_depend_on_the_unit(unit):
    points = np.random.default_rng(3).random((40, 2)) + 1000
    plain, scaled = (encode(Problem.from_coordinates(points * k), Route()) for k in (1, unit))
    steps = scaled.points[:, None] - scaled.points
    assert scaled.rule == ROUNDED
    assert np.abs(scaled.table() - np.sqrt((steps**2).sum(axis=2))).max() < 0.501
    assert np.abs(plain.table() - scaled.table()).max() <= 1


@pytest.mark.parametrize("big", [[1e9], [1e18], [np.finfo(float).max], [1e4, 1e6, 1e8, 1e10, 1e12]])
@pytest.mark.parametrize("route", [Route(), Route(True, 2)])
def test_a_big_m_leaves_the_other_distances_their_precision(big, route):
    matrix = 1 + np.random.default_rng(4).random((7, 7)) / 20
    matrix[0, 1 : 1 + len(big)] = big
    matrix[3, 4] = np.inf
    problem = Problem.from_matrix(matrix)
    valid = (tour for tour in permutations(range(7)) if honours(problem, route, tour))
    shortest = min(problem.length(tour, route.open) for tour in valid)
    tolerance = 1e-6 if len(big) == 1 else 1e-3
    found = problem.length(best_tour(problem, route), route.open)
    assert found == pytest.approx(shortest, rel=tolerance)


def test_a_big_m_that_no_tour_avoids_is_counted_and_keeps_precision():
    matrix = np.random.default_rng(5).integers(1, 50, (7, 7))
    matrix[0] = 10**15
    problem = Problem.from_matrix(matrix)
    shortest = min(map(problem.length, permutations(range(7))))
    encoding = encode(problem, Route())
    assert problem.length(best_tour(problem)) == shortest
    assert encoding.to_user(search_lengths(encoding)[1]).min() == pytest.approx(shortest, abs=1)


def test_long_edges_that_a_tour_needs_are_not_mistaken_for_a_big_m():
    matrix = np.random.default_rng(6).random((7, 7))
    matrix[0] = matrix[:, 0] = 1e-9  # a hub, as people add to get an open path
    problem = Problem.from_matrix(matrix)
    shortest = min(map(problem.length, permutations(range(7))))
    assert problem.length(best_tour(problem)) == pytest.approx(shortest)
    assert encode(problem, Route()).scaling.big_m == 0


def test_an_outlier_that_costs_precision_is_warned_of(caplog):
    points = np.random.default_rng(7).random((50, 2))
    encode(Problem.from_coordinates(points), Route())
    assert not caplog.text
    points[7] = 1e10
    encode(Problem.from_coordinates(points), Route())
    assert "misplaced city" in caplog.text


def graph(cities, *groups):
    matrix = np.full((cities, cities), np.inf)
    for origins, destinations in groups:
        matrix[np.ix_(origins, destinations)] = matrix[np.ix_(destinations, origins)] = 1
    return Problem.from_matrix(matrix, labels="abcdefgh"[:cities])


def fixed(*edges):
    return Problem.from_coordinates(np.arange(10).reshape(5, 2), fixed_edges=edges)


@pytest.mark.parametrize(
    ("problem", "route", "message"),
    [
        (graph(6, ([0, 1, 2],) * 2, ([3, 4, 5],) * 2), Route(), "d cannot be reached from a"),
        (graph(6, ([0, 1, 2],) * 2, ([3, 4, 5],) * 2), Route(True), "d cannot be reached from a"),
        (graph(7, ([0, 1, 2, 3],) * 2, ([3, 4, 5, 6],) * 2), Route(), "passes through d"),
        (graph(7, ([0, 1, 2], [3, 4, 5, 6])), Route(), "too few neighbours"),
        (graph(4, ([0], [1, 2, 3])), Route(True), "a would have to be next to all of b, c, d"),
        (fixed((0, 1), (0, 2), (0, 3)), Route(), "1 has more fixed edges than a tour can use"),
        (fixed((0, 1), (1, 2), (2, 0)), Route(), "close the route"),
        (fixed((0, 1), (1, 2)), Route(True, 1), "counting the path's start"),
        (fixed((0, 1)), Route(True, 0, 1), "close the route"),
    ],
)
def test_impossible_problems_are_refused(problem, route, message):
    with pytest.raises(InputError, match=message):
        encode(problem, route)


@pytest.mark.slow
def test_a_dead_end_can_end_an_open_path():
    problem = read(SAMPLES / "edges_dead_end.csv")
    tour = best_tour(problem, resolve_route(problem, end="dublin"))
    assert [problem.labels[city] for city in tour[-2:]] == ["Paris", "Dublin"]


def test_cities_are_found_as_people_type_them():
    towns = read(SAMPLES / "towns.csv")
    assert resolve_route(towns, start="zurich", end=" MÜNCHEN") == Route(True, 4, 0)
    assert resolve_route(towns, start="2") == resolve_route(towns, start=1) == Route(False, 1)
    twins = Problem.from_coordinates(np.eye(3), labels=["a", "b", "a"])
    assert resolve_route(twins, start="#3").start == 2
    from_zero = read(SAMPLES / "matrix_numbered.csv")
    assert resolve_route(from_zero, start="3").start == 3
    for problem, options, message in [
        (towns, {"start": "Pariss"}, "Did you mean Paris"),
        (towns, {"end": 9}, "index from 0 to 8"),
        (towns, {"start": "Oslo", "end": "Oslo"}, "round trip"),
        (twins, {"start": "a"}, "#1 or #3"),
        (from_zero, {"start": "9"}, "from 0 to 8"),
    ]:
        with pytest.raises(InputError, match=message):
            resolve_route(problem, **options)


def test_an_open_path_has_no_known_optimum(tsplib):
    problem = read("gr17")
    assert (known_optimum(problem, Route()), known_optimum(problem, Route(True))) == (2085, None)
