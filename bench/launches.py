"""The time of each kernel launch in a generation. Part of the section "stages"."""

from functools import partial

import gpuga
from bench import engines
from bench.scale import Scale
from bench.timing import Figures, median_seconds, timed
from gpuga.state.plan import Device
from gpuga.state.population import RUNNING


def classic(problem: gpuga.Problem, device: Device, scale: Scale) -> Figures:
    """Time each launch in its own loop, since a call from Python costs more than a small kernel."""
    engine = engines.start(problem, device, population=scale.population, **engines.CLASSIC)
    engines.advance(engine, scale.warm_up_generations)
    plans = {step.kernel: [step] for step in engines.launches_of(engine.plan)}
    plans |= {"generation": engine.plan, "evaluation": [engines.evaluation(engine)]}
    workloads = {name: engines.repeatable(engine, plan) for name, plan in plans.items()}
    cost = engine.settings.children * problem.cities
    costs = {
        name: seconds * 1e9 / cost
        for name, seconds in median_seconds(workloads, device, scale).items()
    }
    generation = costs.pop("generation")
    evaluation = costs.pop("evaluation") * engine.settings.children / scale.population
    return {
        "instance": problem.name,
        "generation_nanoseconds_per_gene": generation,
        "evaluation_nanoseconds_per_gene": evaluation,
        "times_evaluation": generation / evaluation,
        "launch_nanoseconds_per_gene": costs,
    }


def eax(problem: gpuga.Problem, device: Device) -> list[Figures]:
    """Total each kernel's time over a default run.

    EAX's launches cannot be repeated in a loop, and their cost changes as the population converges.
    """
    engine = engines.start(problem, device)
    plan = engines.launches_of(engine.plan)
    workloads = [(step.kernel, engines.repeatable(engine, [step])) for step in plan]
    totals = {"first population": timed(engine.initialise, device)[1]}
    while device.download(engine.state.runs.status)[0] == RUNNING:
        for kernel, work in workloads:
            totals[kernel] = totals.get(kernel, 0.0) + timed(partial(work, 1), device)[1]
    return [
        {"launch": kernel, "seconds": seconds, "share": seconds / sum(totals.values())}
        for kernel, seconds in totals.items()
    ]
