"""The three values from a peer's lattice, read by NumPy so that the peer pays for nothing more."""

import numpy as np

from speed.books import Book
from speed.cases import LEVEL


def read(nodes, masses, case):
    """Where a book's retention is no atom, half of its node's mass stands for amounts above it."""
    beyond = nodes > case.retention
    halved = isinstance(case, Book) and not case.retention_is_atom
    tail = masses[beyond].sum() + (masses[beyond.argmax() - 1] / 2 if halved else 0)
    quantile = nodes[np.argmax(np.cumsum(masses) >= LEVEL)]
    values = (nodes[beyond] - case.retention) @ masses[beyond], tail, quantile
    return values, (nodes[1] - nodes[0], nodes.size)
