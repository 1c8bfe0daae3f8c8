"""Draw ripples.png: one tour through 100,000 points that stipple two sets of ripples."""

import sys

import numpy as np
from matplotlib.figure import Figure

import gpuga

CITIES, WIDTH = 100_000, 2.4
SOURCES, WAVES = ((0.75, 0.42), (1.7, 0.6)), 38


def stipple() -> np.ndarray:
    """Random points, each kept with a chance that follows the picture's darkness."""
    steps = np.random.default_rng(1).random((10 * CITIES, 3))
    points = steps[:, :2] * (WIDTH, 1)
    height = sum(np.cos(WAVES * np.hypot(*(points - source).T)) for source in SOURCES)
    darkness = 0.015 + ((height + 2) / 4) ** 3
    return points[np.argsort(steps[:, 2] / darkness)[:CITIES]]


def draw(path: str) -> None:
    points = stipple()
    tour = gpuga.solve(points, generations=3, seed=1).tour
    figure = Figure(figsize=(5 * WIDTH, 5))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, 1), frameon=False)
    axes.plot(*points[[*tour, tour[0]]].T, color="black", linewidth=0.45)
    figure.savefig(path, dpi=160)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else "ripples.png")
