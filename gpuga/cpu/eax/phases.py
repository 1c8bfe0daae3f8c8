"""The end of an EAX generation: the new tours' lengths and lines, and the change of stage."""

from gpuga.cpu.common.pool import lengths_of, line_through, note_change
from gpuga.cpu.runtime.compiler import serial
from gpuga.state.eax import GROUPED_CYCLES, Cycles, Phases
from gpuga.state.population import Pool, Record, Task


def trace_lines(task: Task, pool: Pool, cycles: Cycles) -> None:
    """Find each child's LineOpt while both of its parents' records still stand."""
    for slot in range(task.first, task.last):
        line = cycles.lines[2 * (task.run * pool.size + slot) :]
        line[0], line[1] = line_through(
            task, pool, slot, pool.parents[task.run * pool.draws + slot]
        )


@serial
def settle_pairs(task: Task, pool: Pool, cycles: Cycles, record: Record) -> None:
    for slot in range(task.first, task.last):
        pair = task.run * pool.size + slot
        record.evaluations[task.run] += min(cycles.counts[pair], cycles.children)
        if cycles.gains[pair]:
            line = (cycles.lines[2 * pair], cycles.lines[2 * pair + 1])
            note_change(task, pool, slot, line, lengths_of(task, pool)[slot] - cycles.gains[pair])


def advance_phase(task: Task, pool: Pool, phases: Phases, record: Record) -> None:
    """Once the best has stood still for a while, it may do so for a tenth of the stage so far."""
    run, generation = task.run, task.generation
    watched = pool.total[run] if phases.watches_total else pool.shortest[run]
    if watched < phases.shortest[run]:
        phases.shortest[run], phases.improved_at[run] = watched, generation
    still = generation - phases.improved_at[run]
    if phases.stall_limit[run] == 0 and still >= phases.patience:
        lingering = 0 if phases.watches_total else (generation - phases.started_at[run]) // 10
        phases.stall_limit[run] = max(1, lingering)
    ended = 0 < phases.stall_limit[run] <= still
    if pool.total[run] == pool.shortest[run] * pool.size or (
        ended and phases.phase[run] == GROUPED_CYCLES
    ):
        record.converged[run] = 1
    elif ended:
        phases.phase[run], phases.stall_limit[run] = GROUPED_CYCLES, 0
        phases.started_at[run] = phases.improved_at[run] = generation
