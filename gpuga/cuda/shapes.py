"""Which kernels a kernel takes, and each one's grid, block and workspace."""

from dataclasses import dataclass, replace

from gpuga.cuda.gpus import Gpu
from gpuga.cuda.sources import constant, signatures
from gpuga.state.plan import Launch, Workspace

# A scan over more than one tile first needs each tile's sum.
TILE_SUMS = {"accumulate": "sum_weights", "find_qualifiers": "count_qualifiers"}
# Shared memory is worth having only while this many items still fit on a multiprocessor.
FEWEST_RESIDENT_ITEMS = 8
STATIC_SHARED_BYTES = 256
# The worst of uneven items lasts as long as a filling of the GPU for so much of its workspace.
UNEVEN_BYTES = 6000
# Workspaces to fill the GPU so many times, which keeps it full when most of a batch has stopped.
WAVES = 4


@dataclass(frozen=True)
class Shape:
    module: str
    kernel: str
    blocks: int  # for each run
    threads: int
    span: int = 0
    workspaces: int = 0  # for each block: one for a team, or one for each warp
    workspace_bytes: int = 0
    shared_bytes: int = 0  # for each block; 0 if the workspaces are in global memory

    def scratch_bytes(self, runs: int) -> int:
        count = runs * self.blocks * self.workspaces
        return 0 if self.shared_bytes else count * self.workspace_bytes


def shapes_of(launch: Launch, gpu: Gpu, runs: int, resources: int = 2**62) -> list[Shape]:
    """Global scratch stays within `allowance` bytes, but that each run has a block at least."""
    module, kernel = launch.module, launch.function
    items, tile, kind = len(launch.items), constant("TILE"), signatures(module)[kernel].shape
    tiles = _pieces(items, tile)
    if kind in ("PerWarp", "PerTeam", "PerUnevenTeam"):
        return [_striding_shape(launch, gpu, runs, resources, kind)]
    if kind == "PerSortTile":
        span = constant("SORT_TILE")
        shapes = [Shape(module, kernel, _pieces(items, span), span // 2)]
        while span < items:
            shapes.append(Shape(module, "merge_pieces", tiles, tile, span))
            span *= 2
        return shapes
    kernels = [TILE_SUMS[kernel], kernel] if kernel in TILE_SUMS and tiles > 1 else [kernel]
    return [Shape(module, each, tiles, tile) for each in kernels]


def workspace_of(launch: Launch) -> Workspace | None:
    return next((each for each in launch.arguments if isinstance(each, Workspace)), None)


def _striding_shape(launch: Launch, gpu: Gpu, runs: int, resources: int, kind: str) -> Shape:
    items, space = len(launch.items), workspace_of(launch)
    each = space.offsets()[-1] if space else 0
    crowd = _pieces(items * runs, gpu.multiprocessors)
    resident = min(FEWEST_RESIDENT_ITEMS, crowd)
    if kind != "PerWarp":
        # Room that the items leave on a multiprocessor goes to more warps for each of them.
        most = constant("MOST_WARPS_PER_TEAM")
        fillings = max(1, each // UNEVEN_BYTES) if kind == "PerUnevenTeam" else 1
        workspaces, warps = 1, max(1, min(most * fillings // crowd, most))
    else:
        # With few items, blocks of one warp reach every multiprocessor, and each has more room.
        full = resident == FEWEST_RESIDENT_ITEMS
        workspaces = warps = constant("MOST_WARPS_PER_BLOCK") if full else 1
    blocks, threads = _pieces(items, workspaces), warps * constant("WARP")
    shape = Shape(launch.module, launch.function, blocks, threads, 0, workspaces, each)
    room = min(gpu.shared_per_block, gpu.shared_per_multiprocessor * workspaces // resident)
    if not each or each * workspaces + STATIC_SHARED_BYTES <= room:
        return replace(shape, shared_bytes=each * workspaces)
    # With fewer workspaces than items, a block takes several.
    useful = WAVES * gpu.multiprocessors * gpu.threads_per_multiprocessor // threads
    affordable = min(useful, resources // (each * workspaces))
    return replace(shape, blocks=max(1, min(blocks, affordable // runs)))


def _pieces(items: int, size: int) -> int:
    return -(-items // size)
