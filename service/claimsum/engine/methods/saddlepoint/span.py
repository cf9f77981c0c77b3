"""The coarsest lattice that S lives on, and sums over a lattice by Gauss's rule for equally likely whole numbers."""

import math

import numpy as np

from claimsum.engine.arrays import Array
from claimsum.engine.counts.families import DiscreteCount
from claimsum.engine.structure import Book, Choice, Claim, Compound, Node, Total
from claimsum.engine.units import Unit, common_unit

_POINTS = 20


def span_of(node: Node) -> Unit | None:
    """The step between the possible totals, from the least of them on; None unless S is on a lattice."""
    if any(payment.pieces for payment in node.claims):
        return None
    amounts = np.concatenate([payment.amounts for payment in node.claims])
    unit = common_unit(amounts[amounts > 0])
    return unit and Unit(unit.numerator * max(_steps(node, unit), 1), unit.denominator)


def _steps(node: Node, unit: Unit) -> int:
    """The greatest common divisor of the differences between possible totals, in units; 0 for a constant."""

    def divisor(amounts: Array | float) -> int:
        return math.gcd(*map(round, np.ravel(amounts) / unit.size))

    match node:
        case Claim(payment):
            return divisor(payment.amounts - payment.amounts[0])
        case Book(probabilities, _, amounts):
            return divisor(amounts[probabilities < 1])
        case Total(parts):
            return math.gcd(*(_steps(part, unit) for part in parts))
        case Choice(_, special, usual):
            return math.gcd(_steps(special, unit), _steps(usual, unit), divisor(special.support[0] - usual.support[0]))
        case Compound(count, term):
            fewest, most = count.support
            stride = math.gcd(*map(int, count.table[0] - fewest)) if isinstance(count, DiscreteCount) else most > fewest
            return math.gcd(_steps(term, unit), stride * divisor(term.support[0]))
    return 1


def lattice_rule(left: Array, width: Array) -> tuple[Array, Array, Array]:
    """Like `gauss_rule`, for a step function that on each unit cell is a smooth function's value at the cell's middle.

    A panel is a part of a cell, whole cells, and another part. Up to 20 whole cells are summed one by one.
    """
    first = np.ceil(left)
    head = np.minimum(first - left, width)
    cells = np.floor(width - head)
    rest = width - head - cells
    middles, weights = _whole_cells(cells)
    return (
        np.column_stack((first - 0.5, first[:, None] + middles, first + cells + 0.5)),
        np.column_stack((head / 2, head[:, None] + middles, head + cells + rest / 2)),
        np.column_stack((head, weights, rest)),
    )


def _whole_cells(cells: Array) -> tuple[Array, Array]:
    """Golub and Welsch's construction, from the recurrence of the discrete Chebyshev polynomials."""
    counts, index = np.unique(cells, return_inverse=True)
    n, k = counts[:, None], np.arange(1, _POINTS)
    jacobi = np.zeros((counts.size, _POINTS, _POINTS))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt(np.maximum(1 - (k / np.maximum(n, 1)) ** 2, 0.0) / (4 * k * k - 1))
    shares, vectors = np.linalg.eigh(jacobi)
    return (n * (shares + 0.5))[index], (n * vectors[:, 0] ** 2)[index]
