"""The end of a generation: its shortest tour, the best so far, the history and the stops."""

from gpuga.cpu.common.pool import lengths_of, tour_of
from gpuga.cpu.runtime.compiler import compiled, serial
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.population import (
    CONVERGED,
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
def find_shortest(work: Work, pool: Pool, record: Record) -> None:
    run, lengths = work.run, lengths_of(work, pool)
    shortest, total = lengths[0], 0
    for slot in range(pool.size):
        shortest = min(shortest, lengths[slot])
        total += lengths[slot]
    slot = 0
    while lengths[slot] != shortest:
        slot += 1
    pool.shortest[run], pool.shortest_slot[run], pool.total[run] = shortest, slot, total
    if shortest < record.best_lengths[run]:
        record.best_lengths[run], record.improved_at[run] = shortest, work.generation
        copy(record.best_tours[run * pool.stride :], tour_of(work, pool, slot), pool.stride)


@compiled
def apply_stops(run: int, runs: Runs, record: Record) -> None:
    finished = runs.generations[run] - 1
    if record.best_lengths[run] <= record.targets[run]:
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
    find_shortest(work, pool, record)


@serial
def close_generation(work: Work, runs: Runs, pool: Pool, record: Record) -> None:
    run = work.run
    find_shortest(work, pool, record)
    row = run * record.history_rows + work.generation % record.history_rows
    entry = record.history[row * HISTORY_COLUMNS :]
    entry[0], entry[1] = record.best_lengths[run], pool.total[run]
    entry[2], record.distinct_edges[run] = record.distinct_edges[run], 0
    record.evaluations[run] += record.new_evaluations
    runs.generations[run] += 1
    apply_stops(run, runs, record)


def check_stops(work: Work, runs: Runs, record: Record) -> None:
    """For a resumed run, whose stops may have changed."""
    apply_stops(work.run, runs, record)
