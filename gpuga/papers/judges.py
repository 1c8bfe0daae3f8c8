"""Which module judges which shipped sweep."""

from collections.abc import Callable, Sequence

from gpuga.papers import collaborative, enhanced_p, enhanced_sus, entropy
from gpuga.reports.claims import Reproduction
from gpuga.reports.samples import Sample

JUDGES: dict[str, Callable[[Sequence[Sample]], Reproduction]] = {
    "enhanced-sus": enhanced_sus.judge,
    "entropy": entropy.judge,
    "collaborative": collaborative.judge,
    "enhanced-p": enhanced_p.judge,
}


def judge(paper: str, samples: Sequence[Sample]) -> Reproduction | None:
    """None for a paper that only a later version knows."""
    return JUDGES[paper](samples) if paper in JUDGES else None
