"""The classic GA as a plan: selection, crossover, mutation, local search and survival.

The engine calls `classic_scheme` for every crossover except EAX.
"""

from dataclasses import replace
from functools import partial

from gpuga.schemes.allocation import State, sort
from gpuga.schemes.scheme import (
    LOCAL_SEARCH_COST,
    Scheme,
    Step,
    plan_initialisation,
    plan_local_search,
    plan_parents,
    plan_repair,
)
from gpuga.schemes.selections import cost_per_draw, plan_needed_entropies
from gpuga.schemes.user.breeding import cross_on_host, mutate_on_host
from gpuga.schemes.user.evaluation import evaluate_on_host
from gpuga.schemes.user.survival import survive_on_host
from gpuga.schemes.workspaces import tour_space
from gpuga.settings.operators import Crossover
from gpuga.settings.settings import Settings
from gpuga.settings.user_function import DRAWS
from gpuga.state.classic import INSERTION, INVERSION, NO_MUTATION, SCRAMBLE, SWAP, UNIT, Breeding
from gpuga.state.plan import Launch, launch
from gpuga.state.population import Pool

MUTATIONS = {
    "none": NO_MUTATION,
    "swap": SWAP,
    "inversion": INVERSION,
    "insertion": INSERTION,
    "scramble": SCRAMBLE,
}
COST_PER_CHILD = 40  # cost units for selection and random draws, at any problem size


def classic_scheme(settings: Settings, state: State) -> Scheme:
    """Return the plans and cost estimates of the classic GA."""
    pool, space = state.pool, tour_space(state.pool.stride)
    members, children = range(pool.size), range(pool.size, pool.capacity)

    shuffle = launch("common.initialisation.shuffle_tours", members, state.weights, pool, space)
    initialisation = plan_initialisation(settings, state, [shuffle, *plan_repair(state, members)])
    evaluation = _plan_objective(settings, state, members)
    generation = [
        *plan_parents(settings, state),
        *_plan_breeding(settings, state, children),
        *plan_repair(state, children),
        *plan_local_search(settings, state, children),
        *_plan_objective(settings, state, children),
        *_plan_survival(settings, state),
    ]

    searching_cost = LOCAL_SEARCH_COST * pool.stride * (settings.local_search.name != "none")
    child_cost = _crossover(settings).cost_per_city * pool.stride + COST_PER_CHILD
    child_cost += cost_per_draw(settings.selection, pool.size) + searching_cost
    return Scheme(
        initialisation=initialisation + [step for step in evaluation if isinstance(step, Launch)],
        evaluation=[step for step in evaluation if not isinstance(step, Launch)],
        indexing=[],
        generation=generation,
        initialisation_cost=pool.size * (5 * pool.stride + searching_cost),
        generation_cost=len(children) * child_cost + 10 * pool.size,
    )


def _crossover(settings: Settings) -> Crossover:
    assert isinstance(settings.crossover.operator, Crossover)
    return settings.crossover.operator


def _breeding(settings: Settings) -> Breeding:
    mutation = NO_MUTATION if settings.mutation.function else MUTATIONS[settings.mutation.name]
    mutation_rate = 0 if settings.mutation.name == "none" else settings.mutation_rate
    objective = settings.objective
    is_pure = not objective or (objective.is_compiled and not {*DRAWS} & {*objective.requested})
    crossing, mutating = round(settings.crossover_rate * UNIT), round(mutation_rate * UNIT)
    return Breeding(crossing, mutating, mutation, evaluates_copies=int(not is_pure))


def _plan_breeding(settings: Settings, state: State, children: range) -> list[Step]:
    """Plan crossover and mutation: one fused kernel, unless either needs a step of its own."""
    breeding = _breeding(settings)
    own = settings.crossover.function and not settings.crossover.is_compiled
    mutates = settings.survival.name != "steady-state"  # steady-state mutates after survival
    if mutates and not own and not settings.mutation.function:
        return [*_breed(settings, state, children, breeding)]
    steps: list[Step] = [
        *_breed(settings, state, children, replace(breeding, mutation_threshold=0))
    ]
    # The breeding kernel has recorded each child's lineage, which later steps must not overwrite.
    without_lineage = replace(state.pool, has_lineage=0)
    if own:
        threshold = breeding.crossover_threshold
        steps.append(partial(cross_on_host, settings.crossover, state, children, threshold))
        steps.append(
            launch("common.initialisation.measure_tours", children, state.weights, without_lineage)
        )
    return steps + (_plan_mutation(settings, state, without_lineage, children) if mutates else [])


def _breed(settings: Settings, state: State, children: range, breeding: Breeding) -> list[Launch]:
    if settings.crossover.is_compiled:
        return state.compiled.plan("crossover", children, state.weights, state.pool, breeding)
    crossover = _crossover(settings)
    # With an array function, the cheapest kernel still runs first, to copy the children that are
    # not crossed and to record each child's parents.
    name = "one-point" if settings.crossover.function else crossover.name
    kernel = f"classic.{crossover.file}.breed_{name.replace('-', '_')}"
    space = tour_space(state.pool.stride, crossover.links_per_city)
    return [launch(kernel, children, state.weights, state.pool, breeding, space, divisible=True)]


def _plan_mutation(settings: Settings, state: State, pool: Pool, slots: range) -> list[Step]:
    """Plan mutation in place. After a user's mutation, the kernel only measures the tours."""
    choice, breeding = settings.mutation, _breeding(settings)
    arguments = (state.weights, pool, breeding, state.record, tour_space(pool.stride))
    mutating = launch("classic.mutation.mutate_members", slots, *arguments)
    if choice.is_compiled:
        return [*state.compiled.plan("mutation", slots, pool, breeding), mutating]
    on_host = partial(mutate_on_host, choice, state, slots, breeding.mutation_threshold)
    return [on_host, mutating] if choice.function else [mutating]


def _plan_objective(settings: Settings, state: State, slots: range) -> list[Step]:
    """Plan the user's objective, if there is one, for those of the slots whose tours are new."""
    choice = settings.objective
    if choice and choice.is_compiled:
        return [*state.compiled.plan("objective", slots, state.weights, state.pool)]
    return [partial(evaluate_on_host, choice, state, slots)] if choice else []


def _plan_survival(settings: Settings, state: State) -> list[Step]:
    """Plan generational, plus or steady-state survival, or the user's own rule."""
    pool, name = state.pool, settings.survival.name
    if settings.survival.function:
        candidates = replace(pool, size=pool.capacity)
        return [
            # Save a new best tour, since the user's rule may drop it.
            launch("common.record.update_best", pool.capacity, candidates, state.record),
            *plan_needed_entropies(settings, state, pool.capacity),
            partial(survive_on_host, settings.survival, state),
        ]
    replacing = launch("classic.survival.replace_members", settings.children, pool)
    if name == "generational" and settings.elite <= 1:
        return [replacing]
    slots = state.slots_by_length
    if name == "generational":
        return [sort(slots, pool.size), replacing]
    if name == "plus":
        return [sort(slots, pool.capacity)]
    return [
        # Sorting also balances the even and odd slots, the two halves of `partition` selection.
        sort(slots, pool.capacity),
        # Save a new best tour before mutation can change it.
        launch("common.record.update_best", pool.size, pool, state.record),
        *_plan_mutation(settings, state, pool, range(pool.size)),
        *plan_repair(state, range(pool.size)),
        *_plan_objective(settings, state, range(pool.size)),
    ]
