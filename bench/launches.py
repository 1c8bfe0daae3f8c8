"""What each launch of a generation costs."""

from functools import partial

import gpuga
from bench import searches
from bench.scale import Scale
from bench.timing import Figures, median_seconds, timed
from gpuga.state.plan import Device
from gpuga.state.population import RUNNING


def classic(problem: gpuga.Problem, device: Device, scale: Scale) -> Figures:
    """Each launch is repeated by itself, since one call would cost more than the small ones."""
    search = searches.start(problem, device, population=scale.population, **searches.CLASSIC)
    searches.advance(search, scale.settling_generations)
    plans = {step.kernel: [step] for step in searches.launches_of(search.plan)}
    plans |= {"generation": search.plan, "evaluation": [searches.evaluation(search)]}
    works = {name: searches.repeatable(search, plan) for name, plan in plans.items()}
    cost = search.settings.children * problem.cities
    costs = {
        name: seconds * 1e9 / cost for name, seconds in median_seconds(works, device, scale).items()
    }
    generation = costs.pop("generation")
    evaluation = costs.pop("evaluation") * search.settings.children / scale.population
    return {
        "instance": problem.name,
        "generation_nanoseconds_per_gene": generation,
        "evaluation_nanoseconds_per_gene": evaluation,
        "times_evaluation": generation / evaluation,
        "launch_nanoseconds_per_gene": costs,
    }


def eax(problem: gpuga.Problem, device: Device) -> list[Figures]:
    """Totals over a default run. EAX's launches cannot be repeated, and change as it converges."""
    search = searches.start(problem, device)
    plan = searches.launches_of(search.plan)
    works = [(step.kernel, searches.repeatable(search, [step])) for step in plan]
    totals = {"first population": timed(search.found, device)[1]}
    while device.download(search.state.runs.status)[0] == RUNNING:
        for stage, work in works:
            totals[stage] = totals.get(stage, 0.0) + timed(partial(work, 1), device)[1]
    return [
        {"launch": stage, "seconds": seconds, "share": seconds / sum(totals.values())}
        for stage, seconds in totals.items()
    ]
