"""The classic scheme: select, breed, improve, survive."""

from dataclasses import replace

from gpuga.search.clock import Clock
from gpuga.search.job import Job
from gpuga.search.neighbours import find_neighbours, plan_local_search
from gpuga.search.scheme import LOCAL_SEARCH_GENES, Scheme, plan_founding, plan_parents
from gpuga.search.selecting import genes_per_draw
from gpuga.search.settings import Settings
from gpuga.search.state import State, sort, tour_space
from gpuga.state import operators
from gpuga.state.operators import UNIT, Breeding
from gpuga.state.plan import Launch, launch

# Each crossover's file, its scratch links a city, and its rough cost a city.
CROSSOVERS = {
    "one-point": ("order_crossovers", 0, 1),
    "ox": ("order_crossovers", 0, 1),
    "pmx": ("order_crossovers", 1, 2),
    "erx": ("edge_crossovers", 4, 25),
    "scx": ("edge_crossovers", 4, 10),
    "greedy": ("edge_crossovers", 4, 30),
}
MUTATIONS = {
    "none": operators.NO_MUTATION,
    "swap": operators.SWAP,
    "inversion": operators.INVERSION,
    "insertion": operators.INSERTION,
    "scramble": operators.SCRAMBLE,
}
GENES_PER_CHILD = 40  # selecting and drawing, whatever the number of cities


def classic_scheme(job: Job, state: State, clock: Clock) -> Scheme:
    settings, pool = job.settings, state.pool
    members, children = range(pool.size), range(pool.size, pool.capacity)
    improve_members, improve_children, searching_genes = [], [], 0
    if (search := settings.local_search.name) != "none":
        neighbours = find_neighbours(job.encoding, state.batch.device, clock)
        improve_members = [plan_local_search(search, state, neighbours, members)]
        improve_children = [plan_local_search(search, state, neighbours, children)]
        searching_genes = LOCAL_SEARCH_GENES * pool.cities
    shuffle = launch("seeding.shuffle_tours", members, pool, tour_space(pool.cities))
    breeding_genes = CROSSOVERS[settings.crossover.name][2] * pool.cities + GENES_PER_CHILD
    breeding_genes += genes_per_draw(settings.selection, pool.size)
    return Scheme(
        founding=plan_founding(job, state, shuffle, improve_members),
        indexing=[],
        generation=[
            *plan_parents(job, state),
            _plan_breeding(settings, state, children),
            *improve_children,
            *_plan_survival(settings, state),
        ],
        founding_genes=pool.size * (5 * pool.cities + searching_genes),
        generation_genes=len(children) * (breeding_genes + searching_genes) + 10 * pool.size,
    )


def _breeding(settings: Settings) -> Breeding:
    mutation = MUTATIONS[settings.mutation.name]
    mutation_rate = 0 if mutation == operators.NO_MUTATION else settings.mutation_rate
    return Breeding(round(settings.crossover_rate * UNIT), round(mutation_rate * UNIT), mutation)


def _plan_breeding(settings: Settings, state: State, children: range) -> Launch:
    file, links_per_city, _ = CROSSOVERS[settings.crossover.name]
    breeding = _breeding(settings)
    if settings.survival.name == "steady-state":  # which mutates afterwards
        breeding = replace(breeding, mutation_threshold=0)
    stage = f"{file}.breed_{settings.crossover.name.replace('-', '_')}"
    space = tour_space(state.pool.cities, links_per_city)
    return launch(stage, children, state.weights, state.pool, breeding, space, divisible=True)


def _plan_survival(settings: Settings, state: State) -> list[Launch]:
    pool, name = state.pool, settings.survival.name
    replacing = launch("survival.replace_members", settings.children, pool)
    if name == "generational" and settings.survival.parameters["elite"] <= 1:
        return [replacing]
    slots = state.batch.new_sorting(pool.capacity, keys=pool.lengths, values=pool.rows)
    if name == "generational":
        return [sort(slots, pool.size), replacing]
    if name == "plus":
        return [sort(slots, pool.capacity)]
    arguments = (state.weights, pool, _breeding(settings), tour_space(pool.cities))
    return [
        # Sorting also deals the tours evenly between the halves that `partition` selects from.
        sort(slots, pool.capacity),
        # Mutation may spoil a new best tour.
        launch("record.survey", pool.size, pool, state.record),
        launch("mutation.mutate_members", pool.size, *arguments),
    ]
