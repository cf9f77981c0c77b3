"""The three values from a peer's lattice, read by NumPy so that the peer pays for nothing more."""

import numpy as np

from speed.cases import LEVEL


def read(nodes, masses, retention):
    beyond = nodes > retention
    quantile = nodes[np.argmax(np.cumsum(masses) >= LEVEL)]
    values = (nodes[beyond] - retention) @ masses[beyond], masses[beyond].sum(), quantile
    return values, (nodes[1] - nodes[0], nodes.size)
