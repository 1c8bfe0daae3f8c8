"""The classic scheme: select, breed, improve, survive."""

from dataclasses import replace

from gpuga.schemes.allocation import State, sort
from gpuga.schemes.scheme import (
    LOCAL_SEARCH_GENES,
    Scheme,
    plan_founding,
    plan_local_search,
    plan_mending,
    plan_parents,
)
from gpuga.schemes.selections import genes_per_draw
from gpuga.schemes.workspaces import tour_space
from gpuga.settings.operators import Crossover
from gpuga.settings.settings import Settings
from gpuga.state.classic import INSERTION, INVERSION, NO_MUTATION, SCRAMBLE, SWAP, UNIT, Breeding
from gpuga.state.plan import Launch, launch

MUTATIONS = {
    "none": NO_MUTATION,
    "swap": SWAP,
    "inversion": INVERSION,
    "insertion": INSERTION,
    "scramble": SCRAMBLE,
}
GENES_PER_CHILD = 40  # selecting and drawing, whatever the number of cities


def classic_scheme(settings: Settings, state: State) -> Scheme:
    pool, space = state.pool, tour_space(state.pool.stride)
    members, children = range(pool.size), range(pool.size, pool.capacity)

    shuffle = launch("common.seeding.shuffle_tours", members, state.weights, pool, space)
    founding = plan_founding(settings, state, [shuffle, *plan_mending(state, members)])
    generation = [
        *plan_parents(settings, state),
        _plan_breeding(settings, state, children),
        *plan_mending(state, children),
        *plan_local_search(settings, state, children),
        *_plan_survival(settings, state),
    ]

    searching_genes = LOCAL_SEARCH_GENES * pool.stride * (settings.local_search.name != "none")
    child_genes = _crossover(settings).genes_per_city * pool.stride + GENES_PER_CHILD
    child_genes += genes_per_draw(settings.selection, pool.size) + searching_genes
    return Scheme(
        founding=founding,
        indexing=[],
        generation=generation,
        founding_genes=pool.size * (5 * pool.stride + searching_genes),
        generation_genes=len(children) * child_genes + 10 * pool.size,
    )


def _crossover(settings: Settings) -> Crossover:
    assert isinstance(settings.crossover.operator, Crossover)
    return settings.crossover.operator


def _breeding(settings: Settings) -> Breeding:
    mutation = MUTATIONS[settings.mutation.name]
    mutation_rate = 0 if mutation == NO_MUTATION else settings.mutation_rate
    return Breeding(round(settings.crossover_rate * UNIT), round(mutation_rate * UNIT), mutation)


def _plan_breeding(settings: Settings, state: State, children: range) -> Launch:
    crossover, breeding = _crossover(settings), _breeding(settings)
    if settings.survival.name == "steady-state":  # which mutates afterwards
        breeding = replace(breeding, mutation_threshold=0)
    stage = f"classic.{crossover.file}.breed_{crossover.name.replace('-', '_')}"
    space = tour_space(state.pool.stride, crossover.links_per_city)
    return launch(stage, children, state.weights, state.pool, breeding, space, divisible=True)


def _plan_survival(settings: Settings, state: State) -> list[Launch]:
    pool, name = state.pool, settings.survival.name
    replacing = launch("classic.survival.replace_members", settings.children, pool)
    if name == "generational" and settings.survival.parameters["elite"] <= 1:
        return [replacing]
    slots = state.slots_by_length
    if name == "generational":
        return [sort(slots, pool.size), replacing]
    if name == "plus":
        return [sort(slots, pool.capacity)]
    arguments = (state.weights, pool, _breeding(settings), tour_space(pool.stride))
    return [
        # Sorting also deals the tours evenly between the halves that `partition` selects from.
        sort(slots, pool.capacity),
        # Mutation may spoil a new best tour.
        launch("common.record.survey", pool.size, pool, state.record),
        launch("classic.mutation.mutate_members", pool.size, *arguments),
        *plan_mending(state, range(pool.size)),
    ]
