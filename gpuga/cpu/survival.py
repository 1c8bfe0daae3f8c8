"""Survival: members and children trade slots. Plus survival is a sort of both, and no more."""

from gpuga.cpu.pool import lengths_of
from gpuga.cpu.runtime.compiling import inline, serial
from gpuga.state.operators import Newcomer
from gpuga.state.population import Pool, Task


@inline
def trade(task: Task, pool: Pool, slot: int, other: int) -> None:
    rows, lengths = pool.rows[task.run * pool.capacity :], lengths_of(task, pool)
    rows[slot], rows[other] = rows[other], rows[slot]
    lengths[slot], lengths[other] = lengths[other], lengths[slot]


@serial
def replace_members(task: Task, pool: Pool) -> None:
    """An elite of one stays where it is. A larger one has been sorted to the front."""
    elite = 2 * pool.size - pool.capacity
    elite_start = pool.shortest_slot[task.run] if elite == 1 else 0
    for child in range(task.first, task.last):
        trade(task, pool, child if child < elite_start else child + elite, pool.size + child)


@serial
def replace_worst(task: Task, pool: Pool, newcomer: Newcomer) -> None:
    lengths, worst = lengths_of(task, pool), 0
    for slot in range(task.last):
        if lengths[slot] > lengths[worst]:
            worst = slot
    if lengths[newcomer.slot] < lengths[worst]:
        trade(task, pool, worst, newcomer.slot)
