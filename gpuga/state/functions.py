"""Structs of the kernels that call a user's compiled function, and the layout of such a call.

Their CUDA twins are in kernels/state/functions.cuh. The function is called through an entry point,
`entry(call, frame, tours, scratch)`, which gpuga/functions/entry.py generates.
"""

from gpuga.state.struct import F64, I32, I64, U8, U16, Struct

# The words of a run's `call`, which all its calls of a function share. The first is the address of
# the CPU's entry point, which sets EXCEPTION if the function raises. ANCHOR is the city from which
# an objective sees a tour, and START and END are the given ends of a path, or -1.
ENTRY, ANCHOR, START, END, CITIES, MEMBERS, DRAWS, EXCEPTION = range(8)
# The addresses of the run's arrays. The function's own parameters follow from PARAMETERS on.
DISTANCES_AT, LENGTHS_AT, TOURS_AT, ENTROPIES_AT, LINEAGE_AT, PARAMETERS = range(8, 14)
# The words of a `frame`, which belong to one call. FINISHED stays 0 if the function raises. DRAWN
# counts the random words used, and the four words from BUFFER on hold the latest Philox block.
FINISHED, RESULT, SEED, GENERATION, SLOT, DRAWN, BUFFER = range(7)
FRAME_WORDS = 11
# What a function did wrong. A run's fault is `Function.fault_base` plus one of these.
RAISED, BAD_RESULT = range(2)
FAULTS = 2


class Function(Struct):
    """A user's compiled function in one role."""

    call_words: int
    has_scratch: int  # 1 if the function takes `scratch`, which is then cleared before each call
    fault_base: int
    calls: I64  # [run, call_words]
    faults: I64  # [run]: this is `Record.faults`


class CallSpace(Struct):
    """Workspace of one call."""

    frame: I64
    scratch: I64  # [city]
    tours: I32  # [argument, position]: copies of the function's tours, one after another
    marks: U8  # [city]
    cities: U16  # a spare tour


class PopulationView(Struct):
    """The members as a compiled function sees them: in slot order and in the user's units."""

    with_tours: int  # 1 if `tours` is filled
    units: F64  # [run, 3]: `Scaling.units`
    lengths: F64  # [run, slot]
    tours: I32  # [run, slot * cities + position]
    entropies: F64  # [run, slot, ENTROPIES], if the pool has them
    lineage: I64  # [run, slot], if the pool has it
