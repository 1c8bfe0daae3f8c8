"""Kernels for an EAX generation's lineage, lengths and phase, launched by gpuga.schemes.eax."""

from gpuga.cpu.common.pool import child_lineopt, lengths_of, record_change
from gpuga.cpu.runtime.compiler import serial
from gpuga.state.eax import BLOCK_E_SETS, Cycles, Phases
from gpuga.state.population import Pool, Record, Work


def find_child_lineopts(work: Work, pool: Pool, cycles: Cycles) -> None:
    """Compute the LineOpt of each pair's child, before any parent is replaced."""
    for slot in range(work.first, work.last):
        lineopt = cycles.lineopts[2 * (work.run * pool.size + slot) :]
        lineopt[0], lineopt[1] = child_lineopt(
            work, pool, slot, pool.parents[work.run * pool.draws + slot]
        )


@serial
def summarise_pairs(work: Work, pool: Pool, cycles: Cycles, record: Record) -> None:
    """Count the children as evaluations, and record each replaced member's new length."""
    for slot in range(work.first, work.last):
        pair = work.run * pool.size + slot
        record.evaluations[work.run] += min(cycles.counts[pair], cycles.children)
        if cycles.gains[pair]:
            lineopt = (cycles.lineopts[2 * pair], cycles.lineopts[2 * pair + 1])
            record_change(
                work, pool, slot, lineopt, lengths_of(work, pool)[slot] - cycles.gains[pair]
            )


def advance_phase(work: Work, pool: Pool, phases: Phases, record: Record) -> None:
    """Move to the second phase, or mark the run converged, when progress has stalled.

    After `patience` generations without improvement, the stall limit is set to a tenth of the
    phase's generations so far (to 1 if the total length is watched). The phase ends when the stall
    reaches that limit. A run also converges when all its members are equally long.
    """
    run, generation = work.run, work.generation
    watched = pool.total[run] if phases.watches_total else pool.shortest[run]
    if watched < phases.shortest[run]:
        phases.shortest[run], phases.improved_at[run] = watched, generation
    stalled_for = generation - phases.improved_at[run]
    if phases.stall_limit[run] == 0 and stalled_for >= phases.patience:
        extension = 0 if phases.watches_total else (generation - phases.started_at[run]) // 10
        phases.stall_limit[run] = max(1, extension)
    ended = 0 < phases.stall_limit[run] <= stalled_for
    if pool.total[run] == pool.shortest[run] * pool.size or (
        ended and phases.phase[run] == BLOCK_E_SETS
    ):
        record.converged[run] = 1
    elif ended:
        phases.phase[run], phases.stall_limit[run] = BLOCK_E_SETS, 0
        phases.started_at[run] = phases.improved_at[run] = generation
