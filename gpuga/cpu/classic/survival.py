"""The kernel for generational survival, launched by gpuga.schemes.classic.

Plus and steady-state survival need no kernel here, because they sort the slots by length.
"""

from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.runtime.compiler import serial
from gpuga.state.population import Pool, Work


@serial
def replace_members(work: Work, pool: Pool) -> None:
    """Swap the children into the slots of all members except the elite.

    A single elite tour keeps its slot; a larger elite must already be sorted to the front.
    """
    rows, lengths = pool.rows[work.run * pool.capacity :], lengths_of(work, pool)
    elite = 2 * pool.size - pool.capacity
    elite_start = pool.shortest_slot[work.run] if elite == 1 else 0
    for child in range(work.first, work.last):
        slot, other = child if child < elite_start else child + elite, pool.size + child
        rows[slot], rows[other] = rows[other], rows[slot]
        lengths[slot], lengths[other] = lengths[other], lengths[slot]
