"""One known problem, for tests to write down in many ways."""

from itertools import combinations

import networkx as nx
import pandas as pd
from scipy.spatial.distance import squareform

NAMES = ["Ashby", "Bude", "Crewe", "Diss", "Ely"]
SHOPS = [f"Unit {7 * city + 3} Mill Lane" for city in range(5)]
ROWS = squareform([300, 76, 179, 124, 291, 427, 375, 252, 198, 57]).tolist()
FRAME = pd.DataFrame(ROWS, NAMES, NAMES)
PAIRS = list(combinations(range(5), 2))
POINTS = [[448, 252], [180, 57], [195, 66], [234, 359], [431, 233]]


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def labelled(rows, labels=NAMES):
    return [[label, *row] for label, row in zip(labels, rows, strict=True)]


def graph(kind=nx.Graph, key="weight"):
    made = kind()
    made.add_edges_from((NAMES[i], NAMES[j], {key: ROWS[i][j]}) for i, j in PAIRS)
    return made
