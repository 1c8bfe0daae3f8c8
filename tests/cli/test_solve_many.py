import csv
import json
from pathlib import Path

import numpy as np
import pytest

import gpuga as library
from tests.cli.running import gpuga, rows_of, solved

POINTS = np.random.default_rng(0).random((5, 12, 2))


def write_lines(path, tour=None):
    ending = "" if tour is None else " output " + " ".join(map(str, [*tour, tour[0]]))
    Path(path).write_text(
        "".join(" ".join(map(str, row.ravel())) + ending + "\n" for row in POINTS)
    )


def objects(*arguments, **options):
    printed = gpuga("solve-many", *arguments, "--seed", 1, "--json", **options).stdout
    return list(map(json.loads, printed.splitlines()))


def test_every_form_of_input_gives_the_same_tours():
    write_lines("plain.txt")
    write_lines("labelled.txt", range(1, 13))
    np.save("array.npy", POINTS)
    np.savez("arrays.npz", locs=POINTS)
    Path("folder").mkdir()
    for number, points in zip((1, 2, 10, 11, 100), POINTS, strict=True):
        np.savetxt(f"folder/day{number}.csv", points, delimiter=",")
    expected = library.solve_many(POINTS, seed=1).tours.tolist()
    for source in ("plain.txt", "labelled.txt", "array.npy", "arrays.npz", "folder"):
        assert [each["tour"] for each in objects(source)] == expected
    assert [each["tour"] for each in objects("-", input=Path("plain.txt").read_text())] == expected


def test_an_object_is_that_of_solve():
    (ours,) = objects("towns.csv", "--start", "Paris", "--population", 9, "--patience", 4)
    alone = solved("towns.csv", "--start", "Paris", "--population", 9, "--patience", 4, "--seed", 1)
    assert ours | {"seconds": 0} == alone | {"seconds": 0}


def test_given_tours_are_compared_with_ours():
    write_lines("labelled.txt", range(1, 13))
    given = np.linalg.norm(POINTS - np.roll(POINTS, 1, axis=1), axis=2).sum(axis=1)
    found = objects("labelled.txt")
    assert [each["reference"] for each in found] == pytest.approx(given)
    gaps = [100 * (each["length"] / each["reference"] - 1) for each in found]
    summary = rows_of(gpuga("solve-many", "labelled.txt", "--seed", 1).stdout)
    assert summary["Gap"].startswith(f"{np.mean(gaps):+.4f}%")
    assert "5 shorter" in summary["Gap"]


def test_every_form_of_output_holds_the_results():
    write_lines("plain.txt")
    for suffix in ("csv", "jsonl", "npz", "txt"):
        found = objects("plain.txt", "--output", f"out.{suffix}")
    tours, lengths = ([each[key] for each in found] for key in ("tour", "length"))
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [float(row["length"]) for row in rows] == lengths
    assert [[int(city) - 1 for city in row["tour"].split()] for row in rows] == tours
    assert [
        json.loads(line)["tour"] for line in Path("out.jsonl").read_text().splitlines()
    ] == tours
    with np.load("out.npz") as arrays:
        assert (arrays["tours"].tolist(), arrays["lengths"].tolist()) == (tours, lengths)
    assert [each["reference"] for each in objects("out.txt")] == lengths


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plain.txt", "bad.csv"], "bad.csv"),
        (["bad.npy"], "bad.npy, problem 3"),
        (["plain.txt", "-o", "plain.txt"], "would replace it"),
        (["plain.txt", "-o", "out.tour"], ".jsonl"),
        (["plain.txt", "--open", "-o", "out.txt"], "closed tours"),
    ],
)
def test_refusals_name_their_cause(arguments, message):
    write_lines("plain.txt")
    Path("bad.csv").write_text("x,y\n1,2\n3,oops\n5,6\n7,8\n")
    np.save("bad.npy", np.where(POINTS[2, 0, 0] == POINTS, np.inf, POINTS))
    assert message in gpuga("solve-many", *arguments, code=2).stderr


def test_a_problem_with_no_tour_fails_the_command_but_not_the_others():
    matrices = np.ones((2, 6, 6))
    matrices[0, 2] = np.inf
    np.save("roads.npy", matrices)
    first, second = objects("roads.npy", code=1)
    assert (first["length"], first["stop_reason"], second["length"]) == (None, "infeasible", 6)
