"""The coarsest lattice that S lives on."""

import math

import numpy as np

from claimsum.engine.models.counts.families import DiscreteCount
from claimsum.engine.models.tree import Book, Choice, Claim, Compound, Node, Total
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.units import Unit, common_unit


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
