"""The EAX genetic algorithm (Nagata and Kobayashi, 2013) as a plan, built for the engine."""

from gpuga.schemes.allocation import State, new_cycles, new_members, new_phases
from gpuga.schemes.scheme import LOCAL_SEARCH_COST, Scheme, plan_initialisation, plan_parents
from gpuga.schemes.workspaces import child_space, search_space, trace_space
from gpuga.settings.settings import Settings
from gpuga.state.plan import launch
from gpuga.state.population import NEVER

# The default patience of a phase is this number divided by the children per pair, in generations.
PATIENCE_IN_CHILDREN = 1500
# Cost units of one generation, per city of each member.
COST_PER_CITY = 40


def eax_scheme(settings: Settings, state: State) -> Scheme:
    """Return the plans and cost estimates of EAX."""
    weights, neighbours, pool, record = (
        state.weights,
        state.device_problems.neighbours,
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
    phases = new_phases(state, settings, settings.patience or PATIENCE_IN_CHILDREN // children)
    tracing = (weights, pool, members, cycles, phases, trace_space(cities))
    scoring = (weights, pool, neighbours, members, cycles, phases, child_space(cities))
    adopting = (weights, pool, members, cycles, child_space(cities))
    growing = (weights, pool, neighbours, search_space(cities))

    # The initial population: randomised nearest-neighbour tours, improved by local search.
    grow = launch("eax.initial_tours.build_initial_tours", slots, *growing)
    initialisation = plan_initialisation(settings, state, [grow])
    # Index the members, and count how many contain each edge, for the edge entropy.
    indexing = [
        launch("eax.members.clear_edge_counts", members.counts_per_run, members),
        launch("eax.members.index_members", slots, weights, pool, members),
    ]
    generation = [
        # Every member is parent A once, and is given a parent B.
        *plan_parents(settings, state),
        *[launch("eax.phases.find_child_lineopts", slots, pool, cycles)] * pool.has_lineage,
        # Split the edges in which A and B differ into AB-cycles.
        launch("eax.cycles.find_cycles", slots, *tracing, divisible=True),
        # For each child: choose an E-set, apply it to A, join the subtours, and score the tour.
        launch(
            "eax.children.score_children",
            pool.size * children,
            *scoring,
            divisible=True,
            group_size=children,
        ),
        # The best child replaces A, if it is shorter.
        launch("eax.children.adopt_children", slots, *adopting),
        launch("eax.phases.summarise_pairs", slots, pool, cycles, record),
        launch("common.record.update_best", slots, pool, record),
        # When progress stalls, change from single AB-cycles to block E-sets, and later stop.
        launch("eax.phases.advance_phase", 1, pool, phases, record),
    ]

    return Scheme(
        initialisation=initialisation,
        indexing=indexing,
        generation=generation,
        initialisation_cost=pool.size * cities * LOCAL_SEARCH_COST,
        generation_cost=pool.size * cities * COST_PER_CITY,
        counters={
            f"phase_{name}": value
            for name, value in vars(phases).items()
            if not isinstance(value, int)
        },
        initial_counters=lambda generations: {
            "phase_started_at": generations,
            "phase_shortest": NEVER,
        },
    )
