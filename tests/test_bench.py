"""The benchmark's bookkeeping, at tiny sizes and with no peer. No test asserts a time."""

import json
import platform
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import gpuga
from bench import __main__ as command
from bench import (
    engines,
    gpu,
    kinds,
    large,
    machine,
    peers,
    proofs,
    runs,
    selections,
    store,
    throughput,
    to_optimum,
)
from bench.scale import FULL, QUICK
from bench.sections import SECTIONS
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu

CITIES, OPTIMUM = 12, 120


@pytest.fixture
def scale(tmp_path, monkeypatch):
    """Every instance is twelve cities round a square of side 30, so the optimum is its outline."""
    steps = range(0, 31, 10)
    points = [(x, y) for x in steps for y in steps if {x, y} & {0, 30}]
    path = tmp_path / "square.tsp"
    rows = "".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(points, 1))
    path.write_text(f"DIMENSION: {CITIES}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}")
    monkeypatch.setattr(gpuga.Problem, "optimum", OPTIMUM)
    monkeypatch.setattr(peers, "load", lambda name: None)
    # Other processes would not see these patches.
    monkeypatch.setattr("bench.optima.map_on_all_cores", map)
    monkeypatch.setattr(to_optimum, "map_on_all_cores", map)
    # Timing the other selections would only add compile time.
    monkeypatch.setattr(selections, "SELECTIONS", ["tournament"])
    monkeypatch.setattr("bench.growth.EAX_POPULATION", 2)
    names = (str(path),)
    tiny = replace(
        QUICK,
        sample_seconds=1e-6,
        classic_instances=names,
        population=4,
        generations=3,
        selection_population=4,
        growth_cities=5,
        eax_growth_cities=5,
        batched_steps=2,
        eax_instance=names[0],
        symmetric=names,
        tsplib=names,
        hard=names,
        to_optimum=names,
        deadline_instances=names,
        deadlines=(0.02,),
        batches=((6, 3, 2),),
        large=((names[0], 0.02),),
        huge=((names[0], None),),
        growth_cells_cities=20,
    )
    monkeypatch.setattr(command, "QUICK", tiny)
    return tiny


@pytest.mark.slow
def test_a_run_writes_figures_tables_and_a_plot_without_the_peers(scale, tmp_path, capsys):
    output = tmp_path / "figures.json"
    names = ["throughput", "stages", "optima", "to_optimum", "deadlines"]
    assert command.main([*names, "gpu", "--quick", "--output", str(output)]) == 0
    text = output.read_text()
    figures = {name: each["figures"] for name, each in json.loads(text)["sections"].items()}
    assert list(figures) == [*names, "gpu"]
    assert figures["throughput"]["peers"]["deap"] == peers.MISSING
    assert {row["times_fastest_peer"] for row in figures["throughput"]["rates"]} == {None}
    assert [run["seed"] for run in figures["optima"]["instances"][0]["each"]] == [1, 2]
    assert figures["optima"]["total"]["optimal"] == 1
    assert figures["to_optimum"]["by_kind"]["all"]["success_rate"] == 1
    assert list(figures["gpu"]) == ["skipped"]
    assert str(tmp_path) not in text
    assert f'"{platform.node()}"' not in text
    assert output.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert "square" in capsys.readouterr().out


def test_children_are_counted_without_the_elite_or_the_initial_population():
    with closing(CpuDevice(1)) as device:
        engine = engines.start(engines.uniform_problem(8), device, crossover="ox", population=10)
        assert engines.advance(engine, 1500) == 9 * 1500


def test_ratios_are_to_the_fastest_peer(scale, monkeypatch):
    def peer_making(children):
        return SimpleNamespace(start=lambda table, population, seed: lambda generations: children)

    made = {"deap": 2, "pymoo": 3, "scikit-opt": 1}
    monkeypatch.setattr(peers, "load", lambda name: peer_making(made[name]))
    monkeypatch.setattr(throughput, "timed", lambda work, device: (work(), 1.0))
    with closing(CpuDevice(1)) as device:
        rows = throughput.compare([device], scale)
    ratios = {row["library"]: row["times_fastest_peer"] for row in rows}
    assert ratios == {"gpuga": 3, "deap": 2 / 3, "pymoo": 1, "scikit-opt": 1 / 3}


def test_peers_get_the_problems_own_distances():
    problem, tours = engines.uniform_problem(9), np.random.default_rng(0).random((5, 9)).argsort()
    lengths = peers.tour_lengths(peers.distance_table(problem), tours)
    assert lengths.tolist() == [problem.length(tour) for tour in tours]


def test_a_tour_that_skips_a_city_gets_no_gap(scale):
    with pytest.raises(gpuga.InputError):
        runs.score_tour(gpuga.read(scale.eax_instance), [0, *range(CITIES - 1)], 1.0)


def test_a_large_run_is_measured_against_its_best_known_length(scale):
    assert large.run_once(scale.eax_instance, {"generations": 5})["gap"] == 0
    assert "skipped" in large.run_once("no such instance", {})


def test_the_full_run_has_every_tsplib_instance_of_up_to_7500_cities():
    assert len(FULL.tsplib) == 123
    assert {"kroa200", "rbg443", "pr2392"} < set(FULL.to_optimum) < set(FULL.tsplib)


def test_the_expected_time_counts_failed_runs_and_keeps_to_the_budget(scale, monkeypatch):
    problem, limits = gpuga.read(scale.eax_instance), []
    outline = gpuga.solve(problem, seed=1).tour

    def optimal_with_even_seeds(seed, limit):
        limits.append(limit)
        return (range(CITIES) if seed % 2 else outline), 2.0

    peer = SimpleNamespace(solver_to_optimum=lambda problem, optimum: optimal_with_even_seeds)
    monkeypatch.setattr(peers, "load", lambda name: peer)
    row = to_optimum.compare(problem, OPTIMUM, max_runs=10, budget=9.0)
    assert limits == [9, 7, 5, 3, 1]
    assert (row["lkh_runs"], row["lkh_optimal"], row["lkh_expected_seconds"]) == (5, 2, 5.0)


@pytest.mark.slow
def test_proofs_are_counted_and_checked_against_the_optimum(scale, monkeypatch):
    monkeypatch.setattr(proofs, "map_on_all_cores", map)
    tiny = replace(scale, bounded=scale.tsplib, proved=scale.tsplib, first_proof_seconds=100)
    *_, figures = proofs.measure(tiny)
    assert [row["proved"] for row in figures["batches"]] == [10, 10]
    assert figures["proved"]["TSPLIB"]["proved"] == 1
    assert figures["bounds"][0]["lower_bound"] == OPTIMUM
    monkeypatch.setattr(gpuga.Problem, "optimum", OPTIMUM - 1)
    with pytest.raises(AssertionError, match="but the bound"):
        proofs.time_bound(scale.tsplib[0])


def test_a_kind_is_generated_from_its_call():
    problem = kinds.generate("shop(6, machines=3, longest=9)")
    assert (peers.distance_table(problem) == kinds.shop(6, 1, 3, 9)).all()


def test_kept_sections_keep_the_hardware_that_they_ran_on(tmp_path, monkeypatch):
    path = tmp_path / "figures.json"
    for processor, name, figure in (("old", "a", 1), ("old", "b", 2), ("new", "b", 3)):
        monkeypatch.setattr(machine, "hardware", lambda name=processor: {"processor": name})
        store.save_section(path, name, {"figures": figure})
    document = store.load(path)
    assert document["hardware"] == {"processor": "new"}
    assert document["sections"] == {
        "a": {"figures": 1, "hardware": {"processor": "old"}},
        "b": {"figures": 3},
    }
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_section_does_not_stop_the_next(tmp_path, monkeypatch):
    monkeypatch.setitem(SECTIONS, "reading", lambda scale: {"seconds": float("nan")})
    monkeypatch.setitem(SECTIONS, "startup", lambda scale: {"seconds": 1.0})
    output = tmp_path / "figures.json"
    assert command.main(["reading", "startup", "--output", str(output)]) == 1
    assert list(store.load(output)["sections"]) == ["startup"]


@pytest.mark.parametrize(("section", "contents"), [("gpu", "[1]"), ("gpus", '{"format": 1}')])
def test_an_unknown_section_or_a_foreign_file_is_refused(tmp_path, section, contents):
    (output := tmp_path / "other.json").write_text(contents)
    with pytest.raises(SystemExit, match="2"):
        command.main([section, "--output", str(output)])
    assert output.read_text() == contents


@pytest.mark.cuda
def test_the_emulator_is_never_reported_as_a_gpu(scale, emulator):
    with emulator.counting():  # skips on a real GPU
        assert list(gpu.measure(scale)) == ["skipped"]


@pytest.mark.cuda
@pytest.mark.slow
def test_the_gpus_section_runs_between_events(scale, monkeypatch):
    monkeypatch.setattr("gpuga.settings.settings.eax_population", lambda cities, limit: 2)
    monkeypatch.setattr("gpuga.schemes.eax.PATIENCE_IN_CHILDREN", 30)
    with closing(CudaDevice(find_gpu(0))) as device:
        figures = gpu.measure_on(device, scale)
    assert [(row["library"], row["threads"]) for row in figures["rates"]] == [("gpuga", None)]
    assert "eax.cycles.find_cycles" in [row["launch"] for row in figures["stages"]["eax_launches"]]
    assert figures["optima"][0]["each"][0]["length"] >= OPTIMUM


@pytest.mark.cuda
@pytest.mark.slow
def test_occupancy_counts_the_warps_of_the_whole_batch_and_the_steps_of_a_sample(emulator):
    from bench import occupancy

    batch = occupancy.many_problems(5000, 20)
    rows = {row["kernel"]: row for row in occupancy.count_occupancy(emulator, batch)}
    runs, tours = rows["score_children"]["runs"], batch.settings.population
    assert runs == -(-4 * 108 * 64 // tours) < len(batch)
    assert rows["score_children"]["warps"] == runs * tours
    assert rows["improve_tours"]["longest_warp"] > 20 * rows["measure_tours"]["longest_warp"] > 0
