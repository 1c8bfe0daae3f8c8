"""The EAX scheme (Nagata and Kobayashi, 2013): each member meets a mate, and may be replaced."""

from gpuga.schemes.allocation import State, new_cycles, new_members, new_phases
from gpuga.schemes.scheme import LOCAL_SEARCH_GENES, Scheme, plan_founding, plan_parents
from gpuga.schemes.workspaces import child_space, search_space, trace_space
from gpuga.settings.settings import Settings
from gpuga.state.plan import launch
from gpuga.state.population import NEVER

# A stage's patience, in children a pair without a better tour.
FRUITLESS_CHILDREN = 1500
GENES_PER_CITY = 40


def eax_scheme(settings: Settings, state: State) -> Scheme:
    weights, neighbours, pool, record = (
        state.weights,
        state.shelf.neighbours,
        state.pool,
        state.record,
    )
    assert neighbours
    slots, cities, children = (
        range(pool.size),
        pool.stride,
        settings.crossover.parameters["children"],
    )
    members = new_members(state, settings.survival.name == "edge-entropy")
    cycles = new_cycles(state, children)
    phases = new_phases(state, settings, settings.patience or FRUITLESS_CHILDREN // children)
    tracing = (weights, pool, members, cycles, phases, trace_space(cities))
    assembling = (weights, pool, neighbours, members, cycles, phases, child_space(cities))
    growing = (weights, pool, neighbours, search_space(cities))

    # The first population: random tours over near neighbours, each taken to a local optimum.
    grow = launch("eax.first_tours.grow_tours", slots, *growing)
    founding = plan_founding(settings, state, [grow])
    # Count how many members have each edge, which is what the population's entropy is made of.
    indexing = [
        launch("eax.members.forget_counts", members.counts_per_run, members),
        launch("eax.members.index_members", slots, weights, pool, members),
    ]
    generation = [
        # Every member is parent A once, and is given a parent B.
        *plan_parents(settings, state),
        *[launch("eax.phases.trace_lines", slots, pool, cycles)] * pool.has_lineage,
        # Split the edges in which A and B differ into AB-cycles.
        launch("eax.cycles.find_cycles", slots, *tracing, divisible=True),
        # For each child: choose an E-set, apply it to A, join the subtours, and score the tour.
        launch("eax.children.score_children", pool.size * children, *assembling, divisible=True),
        # The best child replaces A, if it is shorter.
        launch("eax.children.adopt_children", slots, *assembling),
        launch("eax.phases.settle_pairs", slots, pool, cycles, record),
        launch("common.record.survey", slots, pool, record),
        # When the best stalls, go from single cycles to blocks of them, and then stop.
        launch("eax.phases.advance_phase", 1, pool, phases, record),
    ]

    return Scheme(
        founding=founding,
        indexing=indexing,
        generation=generation,
        founding_genes=pool.size * cities * LOCAL_SEARCH_GENES,
        generation_genes=pool.size * cities * GENES_PER_CITY,
        counters={
            f"phase_{name}": value
            for name, value in vars(phases).items()
            if not isinstance(value, int)
        },
        fresh_values=lambda generations: {"phase_started_at": generations, "phase_shortest": NEVER},
    )
