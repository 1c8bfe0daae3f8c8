"""The end of an EAX generation: the new tours' lengths and lines, and the change of kernel."""

from gpuga.cpu.common.pool import lengths_of, line_through, note_change
from gpuga.cpu.runtime.compiler import serial
from gpuga.state.eax import BLOCK_E_SETS, Cycles, Phases
from gpuga.state.population import Pool, Record, Work


def trace_lineage(work: Work, pool: Pool, cycles: Cycles) -> None:
    """Find each child's LineOpt while both of its parents' records still stand."""
    for slot in range(work.first, work.last):
        line = cycles.lines[2 * (work.run * pool.size + slot) :]
        line[0], line[1] = line_through(
            work, pool, slot, pool.parents[work.run * pool.draws + slot]
        )


@serial
def summarise_pairs(work: Work, pool: Pool, cycles: Cycles, record: Record) -> None:
    for slot in range(work.first, work.last):
        pair = work.run * pool.size + slot
        record.evaluations[work.run] += min(cycles.counts[pair], cycles.children)
        if cycles.gains[pair]:
            line = (cycles.lines[2 * pair], cycles.lines[2 * pair + 1])
            note_change(work, pool, slot, line, lengths_of(work, pool)[slot] - cycles.gains[pair])


def advance_phase(work: Work, pool: Pool, phases: Phases, record: Record) -> None:
    """Once the best has stood still for a while, it may do so for a tenth of the kernel so far."""
    run, generation = work.run, work.generation
    watched = pool.total[run] if phases.watches_total else pool.shortest[run]
    if watched < phases.shortest[run]:
        phases.shortest[run], phases.improved_at[run] = watched, generation
    still = generation - phases.improved_at[run]
    if phases.stall_limit[run] == 0 and still >= phases.patience:
        lingering = 0 if phases.watches_total else (generation - phases.started_at[run]) // 10
        phases.stall_limit[run] = max(1, lingering)
    ended = 0 < phases.stall_limit[run] <= still
    if pool.total[run] == pool.shortest[run] * pool.size or (
        ended and phases.phase[run] == BLOCK_E_SETS
    ):
        record.converged[run] = 1
    elif ended:
        phases.phase[run], phases.stall_limit[run] = BLOCK_E_SETS, 0
        phases.started_at[run] = phases.improved_at[run] = generation
