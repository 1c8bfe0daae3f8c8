"""Many results in a few lines, beside the tours that came with their problems."""

import numpy as np

from gpuga.many.ledger import Ledger
from gpuga.problem.metrics import Floats
from gpuga.weights.decoding import measure
from gpuga.words import plural

ROWS_PER_BLOCK = 4096


def measure_references(ledger: Ledger) -> Floats:
    """The length of each tour that came with its problem, or NaN. A path has none."""
    inputs, options = ledger.inputs, ledger.wishes.options
    lengths, metric = np.full(len(inputs), np.nan), inputs.metric or "euclidean"
    for part in [] if options.open or options.end is not None else inputs.parts:
        own = lengths[part.first : part.first + len(part.items)]
        if isinstance(part.tours, np.ndarray) and isinstance(part.items, np.ndarray):
            for top in range(0, len(own), ROWS_PER_BLOCK):
                rows = slice(top, top + ROWS_PER_BLOCK)
                own[rows] = measure(part.items[rows], metric, part.tours[rows], False)
            continue
        for row, tour in enumerate([] if part.tours is None else part.tours):
            if tour is not None:
                own[row] = inputs.problem(part.first + row).length(tour)
    return lengths


def summarize(ledger: Ledger, references: Floats) -> dict[str, str]:
    solved, low, high = np.isfinite(ledger.lengths), ledger.sizes.min(), ledger.sizes.max()
    sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    facts = {"Problems": f"{len(solved):,}, of {sizes} cities"}
    if not solved.all():
        unbegun = int(np.isnan(ledger.lengths).sum())
        counts = {"with no tour": len(ledger.failures), "not begun": unbegun}
        others = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        facts["Solved"] = f"{solved.sum():,}{others}"
    if solved.any():
        lengths = ledger.lengths[solved]
        facts["Length"] = (
            f"mean {lengths.mean():.8g}, from {lengths.min():.8g} to {lengths.max():.8g}"
        )
    if (compared := solved & (references > 0)).any():
        gaps = 100 * (ledger.lengths[compared] / references[compared] - 1)
        shorter, longer = (gaps < -1e-9).sum(), (gaps > 1e-9).sum()
        facts["Gap"] = (
            f"{gaps.mean():+.4f}% on average, against {plural(len(gaps), 'given tour')}: "
            f"{shorter:,} shorter, {len(gaps) - shorter - longer:,} equal, {longer:,} longer"
        )
    where = f" on {', '.join(sorted(ledger.devices))}" if ledger.devices else ""
    facts["Search"] = f"{ledger.seconds:.2f} s{where}"
    if ledger.cut_short:
        facts["Stopped"] = f"{plural(ledger.cut_short, 'run')} cut short"
    return facts | {"Seed": f"{ledger.seeds[0]}, and one more for each next problem"}
