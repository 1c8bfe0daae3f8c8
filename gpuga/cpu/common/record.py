"""Kernels that end a generation: best tour, history and stop rules. The engine launches them."""

from gpuga.cpu.common.pool import lengths_of, tour_of
from gpuga.cpu.runtime.compiler import compiled, serial
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.population import (
    CONVERGED,
    FAULTED,
    HISTORY_COLUMNS,
    OUT_OF_EVALUATIONS,
    OUT_OF_GENERATIONS,
    REACHED_TARGET,
    STALLED,
    Pool,
    Record,
    Runs,
    Work,
)


@compiled
def reduce_lengths(work: Work, pool: Pool, record: Record) -> None:
    """Compute the members' minimum and total length, and save a new best tour."""
    run, lengths = work.run, lengths_of(work, pool)
    # Order keys cannot be summed: `average_objective` sets the total of an objective.
    shortest, total, summed_bits = lengths[0], 0, pool.has_objective - 1
    for slot in range(pool.size):
        shortest = min(shortest, lengths[slot])
        total += lengths[slot] & summed_bits
    slot = 0
    while lengths[slot] != shortest:
        slot += 1
    pool.shortest[run], pool.shortest_slot[run] = shortest, slot
    if not pool.has_objective:
        pool.total[run] = total
    if shortest < record.best_lengths[run]:
        record.best_lengths[run], record.improved_at[run] = shortest, work.generation
        copy(record.best_tours[run * pool.stride :], tour_of(work, pool, slot), pool.stride)


@compiled
def apply_stop_rules(run: int, runs: Runs, record: Record) -> None:
    """Set the run's status to the first stop rule that it meets, if any."""
    finished = runs.generations[run] - 1
    if record.faults[run]:
        runs.status[run] = FAULTED
    elif record.best_lengths[run] <= record.targets[run]:
        runs.status[run] = REACHED_TARGET
    elif finished >= record.generation_limit:
        runs.status[run] = OUT_OF_GENERATIONS
    elif record.evaluations[run] > record.evaluation_limit:
        runs.status[run] = OUT_OF_EVALUATIONS
    elif finished - record.improved_at[run] >= record.stall_limit:
        runs.status[run] = STALLED
    elif record.converged[run]:
        runs.status[run] = CONVERGED


@serial
def update_best(work: Work, pool: Pool, record: Record) -> None:
    """Update the population's statistics and the best tour without ending the generation."""
    reduce_lengths(work, pool, record)


@serial
def close_generation(work: Work, runs: Runs, pool: Pool, record: Record) -> None:
    """Update the best tour, write a history row, count the generation and test for a stop."""
    run = work.run
    reduce_lengths(work, pool, record)
    row = run * record.history_rows + work.generation % record.history_rows
    entry = record.history[row * HISTORY_COLUMNS :]
    entry[0], entry[1] = record.best_lengths[run], pool.total[run]
    entry[2], record.distinct_edges[run] = record.distinct_edges[run], 0
    record.evaluations[run] += record.new_evaluations
    runs.generations[run] += 1
    apply_stop_rules(run, runs, record)


def check_stops(work: Work, runs: Runs, record: Record) -> None:
    """Apply the stop rules to a resumed run, whose limits may have changed."""
    apply_stop_rules(work.run, runs, record)
