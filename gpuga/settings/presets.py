"""The default settings of each scheme, and the named presets that override them.

`resolve` applies both, and `gpuga operators` lists them.
"""

from typing import Any

from gpuga.settings.operators import CLASSIC, EAX

# The experiments that `gpuga reproduce` runs.
PAPERS = ("enhanced-sus", "entropy", "collaborative", "enhanced-p")

DEFAULTS: dict[str, dict[str, Any]] = {
    CLASSIC: {
        "selection": "tournament:k=2",
        "crossover_rate": 0.9,
        "mutation": "inversion",
        "mutation_rate": 0.1,
        "survival": "generational:elite=1",
        "local_search": "none",
        "population": 1024,
        "generations": 1000,
    },
    EAX: {
        "selection": "ring",
        "crossover_rate": 1.0,
        "mutation": "none",
        "mutation_rate": 0.0,
        "survival": "edge-entropy",
        "local_search": "3-opt",
    },
}
PRESETS: dict[str, dict[str, Any]] = {
    "eax": {"crossover": "eax"},
    "enhanced-sus": {
        "selection": "enhanced:p=0.03,probe=true",
        "crossover": "one-point",
        "mutation": "swap",
        "survival": "generational:elite=0",
    },
    "entropy": {
        "selection": "variance:pick=best",
        "crossover": "greedy",
        "crossover_rate": 0.6,
        "mutation_rate": 0.2,
        "survival": "steady-state",
        "population": 100,
        "generations": 5000,
    },
    "collaborative": {
        "selection": "collaborative",
        "crossover": "ox",
        "crossover_rate": 0.8,
        "mutation_rate": 0.2,
        "survival": "plus",
        "population": 20,
        "generations": 500,
    },
}
