"""Print galaxy1000.tsp, the instance that `make run` solves: stars along two spiral arms."""

import math
import random

STARS, SEED = 1000, 2
CENTRE, RADIUS, TURNS, SCATTER = 5000, 4400, 1.05, 560


def galaxy() -> str:
    # Of the generator's methods, only random() is promised to be the same in every Python.
    draw = random.Random(SEED).random
    lines = [
        f"NAME : galaxy{STARS}",
        "COMMENT : Made by make_galaxy.py",
        "TYPE : TSP",
        f"DIMENSION : {STARS}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        "NODE_COORD_SECTION",
    ]
    for star in range(1, STARS + 1):
        along = draw() ** 0.7
        angle = math.tau * TURNS * along + math.pi * (star % 2)
        x, y = (
            round(CENTRE + RADIUS * along * side(angle) + SCATTER * (draw() + draw() - 1))
            for side in (math.cos, math.sin)
        )
        lines.append(f"{star} {x} {y}")
    return "\n".join([*lines, "EOF"])


if __name__ == "__main__":
    print(galaxy())
