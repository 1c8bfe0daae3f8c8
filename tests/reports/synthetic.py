"""Synthetic samples and stores, with lengths that a test chooses."""

from pathlib import Path

import numpy as np

from gpuga.reports.analysis import analyse
from gpuga.reports.curves import Trace
from gpuga.reports.samples import Sample
from gpuga.search.result import history_type
from gpuga.sweeps.contents import Configuration, SweepPlan
from gpuga.sweeps.store import open_store

SPREAD = np.arange(10.0)
SETTINGS = {
    **{"crossover": "ox", "local_search": "none", "population": 10},
    **{"time_limit": None, "target": None, "diversity": False},
}


def configuration_of(instance, axes, **settings):
    return Configuration(
        f"{instance} {axes}", instance, "", "", 9, None, SETTINGS | axes | settings, axes
    )


def sample_of(configuration, lengths, seconds=1.0, evaluations=100.0, stop_reasons="generations"):
    lengths = np.asarray(lengths, float)
    columns = np.broadcast_arrays(lengths, seconds, np.asarray(evaluations, float), stop_reasons)
    return Sample(configuration, np.arange(len(lengths)), *columns)


def samples_on(instance, **lengths):
    return [
        sample_of(configuration_of(instance, {"selection": name}), lengths[name])
        for name in lengths
    ]


def target_samples_on(instance, limit=1000, **evaluations):
    """Runs to a target, of which those that would need `limit` evaluations fail."""
    samples = []
    for name, needed in evaluations.items():
        failed = np.asarray(needed) >= limit
        configuration = configuration_of(instance, {"selection": name}, target=100)
        reasons = np.where(failed, "generations", "target")
        samples.append(
            sample_of(configuration, 100 + failed, 1.0, np.minimum(needed, limit), reasons)
        )
    return samples


def histories(sample):
    """Each run falls in a straight line from twice its length, over 10 generations."""
    generations = np.arange(11.0)
    for seed, length, spent in zip(sample.seeds, sample.lengths, sample.evaluations, strict=True):
        evaluations = 10 + generations * (spent - 10) / 10
        yield Trace(int(seed), generations, evaluations, length * (2 - generations / 10))


def analysis_of(samples):
    by_key = {sample.configuration.key: sample for sample in samples}
    return analyse(samples, lambda configuration: list(histories(by_key[configuration.key])))


def write_store(samples, folder="out"):
    seeds = range(max(len(sample.seeds) for sample in samples))
    with open_store(Path(folder), write=True) as store:
        store.adopt(SweepPlan("Made up", None, seeds, [sample.configuration for sample in samples]))
        rows = []
        for sample in samples:
            for trace, reason in zip(histories(sample), sample.stop_reasons, strict=True):
                history = np.zeros(len(trace.bests), history_type(diversity=False))
                history["generation"], history["best"] = trace.generations, trace.bests
                facts = (float(trace.bests[-1]), 10, int(trace.evaluations[-1]), 1.0, str(reason))
                blobs = bytes(18), history.tobytes()
                rows.append(
                    (sample.configuration.key, trace.seed, *facts, "cpu", "0", *blobs, None)
                )
        store.add(rows, {})
