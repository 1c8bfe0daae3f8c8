"""Choose the grid, the block size and the workspace memory of each CUDA launch.

Called by `device.GraphProgram`. The type of a kernel's first argument (see
kernels/runtime/work.cuh) says whether an item gets a thread, a warp or a whole block (a team).
"""

from dataclasses import dataclass, replace

from gpuga.cuda.gpus import Gpu
from gpuga.cuda.sources import constant, signatures
from gpuga.state.plan import Launch, Workspace

# Prefix-scan kernels, each with the kernel that must first sum the tiles if there are several.
TILE_SUMS = {"accumulate": "sum_weights", "find_qualifiers": "count_qualifiers"}
# Workspaces go in shared memory only if this many still fit on a multiprocessor at once.
MIN_RESIDENT_ITEMS = 8
STATIC_SHARED_BYTES = 256
# In a PerUnevenTeam kernel, the slowest item takes about as long as one full wave of typical
# items for every this many bytes of its workspace (which grows with the number of cities).
UNEVEN_BYTES = 6000
# Allocate global workspaces for this many waves of blocks, so that the GPU stays full even when
# most runs of a batch have stopped.
WAVES = 4


@dataclass(frozen=True)
class LaunchShape:
    """The launch configuration of one CUDA kernel."""

    module: str
    kernel: str
    blocks: int  # for each run
    threads: int
    span: int = 0  # the length of a merge's sorted pieces, or the items that a team takes at once
    workspaces: int = 0  # for each block: one for a team, or one for each warp
    workspace_bytes: int = 0
    shared_bytes: int = 0  # for each block; 0 if the workspaces are in global memory

    def scratch_bytes(self, runs: int) -> int:
        count = runs * self.blocks * self.workspaces
        return 0 if self.shared_bytes else count * self.workspace_bytes


def shapes_of(launch: Launch, gpu: Gpu, runs: int, scratch_limit: int = 2**62) -> list[LaunchShape]:
    """Return the CUDA launches that carry out one launch of a plan: several for a scan or sort.

    Global scratch memory stays within `scratch_limit` bytes, except that every run gets at least
    one block.
    """
    module, kernel = launch.module, launch.function
    items, tile, kind = len(launch.items), constant("TILE"), signatures(module)[kernel].shape
    tiles = _ceil_div(items, tile)
    if kind in ("PerWarp", "PerTeam", "PerUnevenTeam", "PerWideTeam"):
        return [_striding_shape(launch, gpu, runs, scratch_limit, kind)]
    if kind == "PerSortTile":
        span = constant("SORT_TILE")
        shapes = [LaunchShape(module, kernel, _ceil_div(items, span), span // 2)]
        while span < items:
            shapes.append(LaunchShape(module, "merge_sorted_pieces", tiles, tile, span))
            span *= 2
        return shapes
    kernels = [TILE_SUMS[kernel], kernel] if kernel in TILE_SUMS and tiles > 1 else [kernel]
    return [LaunchShape(module, each, tiles, tile) for each in kernels]


def workspace_of(launch: Launch) -> Workspace | None:
    return next((each for each in launch.arguments if isinstance(each, Workspace)), None)


def _striding_shape(
    launch: Launch, gpu: Gpu, runs: int, scratch_limit: int, kind: str
) -> LaunchShape:
    space, span = workspace_of(launch), 0
    if kind == "PerUnevenTeam":
        # A team takes a whole group if the groups alone are enough to fill the GPU.
        resident_warps = gpu.multiprocessors * gpu.threads_per_multiprocessor // constant("WARP")
        fills = len(launch.items) * runs >= resident_warps * launch.group_size
        span = launch.group_size if fills else 1
    items = _ceil_div(len(launch.items), span or 1)
    item_bytes = space.offsets()[-1] if space else 0
    items_per_multiprocessor = _ceil_div(items * runs, gpu.multiprocessors)
    resident = min(MIN_RESIDENT_ITEMS, items_per_multiprocessor)
    if kind != "PerWarp":
        # The fewer items a multiprocessor gets, the more warps each item's block can have.
        max_warps = constant("MAX_WARPS_PER_TEAM")
        factors = {"PerTeam": 1, "PerWideTeam": 2, "PerUnevenTeam": item_bytes // UNEVEN_BYTES}
        shared_warps = max_warps * max(1, factors[kind])
        workspaces, warps = 1, max(1, min(shared_warps // items_per_multiprocessor, max_warps))
    else:
        # With few items, one-warp blocks spread over more multiprocessors and get more shared
        # memory each.
        full = resident == MIN_RESIDENT_ITEMS
        workspaces = warps = constant("MAX_WARPS_PER_BLOCK") if full else 1
    blocks, threads = _ceil_div(items, workspaces), warps * constant("WARP")
    shape = LaunchShape(
        launch.module, launch.function, blocks, threads, span, workspaces, item_bytes
    )
    shared_limit = min(gpu.shared_per_block, gpu.shared_per_multiprocessor * workspaces // resident)
    if not item_bytes or item_bytes * workspaces + STATIC_SHARED_BYTES <= shared_limit:
        return replace(shape, shared_bytes=item_bytes * workspaces)
    # The workspaces go in global memory. If there are fewer than items, blocks use a grid stride.
    useful = WAVES * gpu.multiprocessors * gpu.threads_per_multiprocessor // threads
    affordable = min(useful, scratch_limit // (item_bytes * workspaces))
    return replace(shape, blocks=max(1, min(blocks, affordable // runs)))


def _ceil_div(items: int, size: int) -> int:
    return -(-items // size)
