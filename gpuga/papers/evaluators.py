"""Find the module that tests a paper's claims. `gpuga.report` passes `evaluate` to the report."""

from collections.abc import Callable, Sequence

from gpuga.papers import collaborative, enhanced_p, enhanced_sus, entropy
from gpuga.reports.claims import Reproduction
from gpuga.reports.samples import Sample

EVALUATORS: dict[str, Callable[[Sequence[Sample]], Reproduction]] = {
    "enhanced-sus": enhanced_sus.evaluate,
    "entropy": entropy.evaluate,
    "collaborative": collaborative.evaluate,
    "enhanced-p": enhanced_p.evaluate,
}


def evaluate(paper: str, samples: Sequence[Sample]) -> Reproduction | None:
    """Test a paper's claims. Return None for a paper that only a later version of gpuga knows."""
    return EVALUATORS[paper](samples) if paper in EVALUATORS else None
