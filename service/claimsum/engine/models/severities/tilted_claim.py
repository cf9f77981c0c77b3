"""One claim law as weighted points, under the tilt of a contour."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.severities.quadrature import contour_nodes
from claimsum.engine.numerics.algebra import Value, log
from claimsum.engine.numerics.arrays import NEVER, Array, cached


@dataclass
class TiltedClaim:
    """A claim law reweighted by exp(tilt x). The shares of zero, the other atoms and the pieces' nodes sum to 1."""

    cgf: float
    zero: float
    amounts: Array
    shares: Array
    pieces: list[tuple[Array, Array]]  # points and shares

    @classmethod
    def of(cls, payment: Payment, tilt: float, frequency: float, depth: float) -> "TiltedClaim":
        points, log_weights = [payment.amounts], [np.log(payment.probabilities)]
        for piece in payment.pieces:
            offsets, weights = contour_nodes(piece, tilt, frequency, depth)
            points.append(offsets + piece.start)
            log_weights.append(weights)
        x, log_weight = np.concatenate(points), np.concatenate(log_weights)
        exponents = log_weight + tilt * x
        top = exponents.max()
        shares = np.exp(exponents - top)
        total = shares.sum()
        cgf = float(top + math.log(total))
        if abs(cgf) < 0.5:
            precise = float(np.log1p(np.exp(log_weight) @ np.expm1(tilt * x)))
            cgf = precise if abs(precise - cgf) < 1e-9 else cgf
        shares /= total
        start, stop = int(payment.zero_probability > 0), payment.amounts.size
        pieces, at = [], stop
        for nodes in points[1:]:
            pieces.append((nodes, shares[at : (at := at + nodes.size)]))
        return cls(cgf, float(shares[0]) if start else 0.0, x[start:stop], shares[start:stop], pieces)

    @cached
    def continuous(self) -> tuple[Array, Array]:
        if len(self.pieces) == 1:
            return self.pieces[0]
        empty = [np.empty(0)]
        return np.concatenate([x for x, _ in self.pieces] + empty), np.concatenate([w for _, w in self.pieces] + empty)

    @property
    def points(self) -> tuple[Array, Array]:
        x, shares = self.continuous
        return np.concatenate((x, self.amounts, [0.0])), np.concatenate((shares, self.shares, [self.zero]))

    @cached
    def mean_paid(self) -> float:
        """The tilted mean of the payments that are not zero."""
        x, shares = self.continuous
        paying = shares.sum() + self.shares.sum()
        return float((x @ shares + self.amounts @ self.shares) / paying) if paying > 0 else math.inf

    def part(self, kept: Value, lost: Value) -> Value:
        """The cgf of a part of the law, given both its tilted transform `kept` and 1 - `kept`."""
        value = special.log1p(-lost) if np.real(np.ravel(lost)[0]) < 0.5 else log(kept)
        return self.cgf + (np.maximum(value.real, NEVER) + 1j * value.imag if np.iscomplexobj(value) else value)
