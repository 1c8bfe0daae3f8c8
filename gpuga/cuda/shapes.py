"""Which kernels a stage takes, and each one's grid, block and workspace."""

from dataclasses import dataclass

from gpuga.cuda.cards import Card
from gpuga.cuda.sources import constant, signatures
from gpuga.state.plan import Launch, Workspace

# A scan over more than one tile first needs each tile's sum.
TILE_SUMS = {"accumulate": "sum_weights", "find_qualifiers": "count_qualifiers"}
# Shared memory is worth having only while this many warps still fit on a multiprocessor.
FEWEST_RESIDENT_WARPS = 8
MOST_SCRATCH_BYTES = 2**28


@dataclass(frozen=True)
class Shape:
    module: str
    kernel: str
    blocks: int  # for each run
    threads: int
    span: int = 0
    workspace_bytes: int = 0  # for each warp
    shared_bytes: int = 0  # for each block; 0 if the workspaces are in global memory

    def scratch_bytes(self, runs: int) -> int:
        warps = runs * self.blocks * self.threads // constant("WARP")
        return 0 if self.shared_bytes else warps * self.workspace_bytes


def shapes_of(launch: Launch, card: Card, runs: int) -> list[Shape]:
    module, kernel = launch.module, launch.function
    items, tile, kind = len(launch.items), constant("TILE"), signatures(module)[kernel].shape
    tiles = _pieces(items, tile)
    if kind == "PerWarp":
        return [_warp_shape(launch, card, runs)]
    if kind == "PerSortTile":
        span = constant("SORT_TILE")
        shapes = [Shape(module, kernel, _pieces(items, span), span // 2)]
        while span < items:
            shapes.append(Shape(module, "merge_pieces", tiles, tile, span))
            span *= 2
        return shapes
    kernels = [TILE_SUMS[kernel], kernel] if kernel in TILE_SUMS and tiles > 1 else [kernel]
    return [Shape(module, each, tiles, tile) for each in kernels]


def _warp_shape(launch: Launch, card: Card, runs: int) -> Shape:
    module, kernel = launch.module, launch.function
    items, warp, most = len(launch.items), constant("WARP"), constant("MOST_WARPS_PER_BLOCK")
    each = sum(space.offsets()[-1] for space in launch.arguments if isinstance(space, Workspace))
    # With few items, blocks of one warp reach every multiprocessor, and each has more to itself.
    resident = min(FEWEST_RESIDENT_WARPS, _pieces(items * runs, card.multiprocessors))
    warps = most if resident == FEWEST_RESIDENT_WARPS else 1
    blocks, threads = _pieces(items, warps), warps * warp
    if each <= min(card.shared_per_block // warps, card.shared_per_multiprocessor // resident):
        return Shape(
            module, kernel, blocks, threads, workspace_bytes=each, shared_bytes=each * warps
        )
    # No more workspaces than there can be warps at work. Each warp then takes several items.
    affordable = min(
        card.multiprocessors * card.threads_per_multiprocessor // threads,
        MOST_SCRATCH_BYTES // (each * warps),
    )
    return Shape(
        module, kernel, max(1, min(blocks, affordable // runs)), threads, workspace_bytes=each
    )


def _pieces(items: int, size: int) -> int:
    return -(-items // size)
