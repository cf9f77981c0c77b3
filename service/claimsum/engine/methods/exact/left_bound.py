"""A cheap bound on the transform at a negative tilt, from moments alone."""

import math
from dataclasses import replace

import numpy as np

from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import AtTilt, Book, Node
from claimsum.engine.numerics.algebra import Value, mix
from claimsum.engine.numerics.arrays import Array


def left_bound(node: Node, tilt: float, period: float, high: float) -> tuple[Array | None, Array | None]:
    """A steeper tilt and a bound on the cgf there, if a damped contour's period does not reach back to the least S."""
    if period > high - node.support[0]:
        return None, None
    steeper = 5 * tilt
    cgf = float(node.cgf(LeftBound(steeper)))
    if cgf + 4 * tilt * period - steeper * high > -45:  # the bound is loose for nearly constant claims
        cgf = min(cgf, float(node.cgf(AtTilt(steeper))))
    return np.array([steeper]), np.array([cgf])


class LeftBound:
    """Bennett's bound at a negative tilt: given the least value, mean and variance, a two-point law is worst."""

    def __init__(self, tilt: float, largest: float = math.inf) -> None:
        """Claims above `largest` are counted as 0."""
        self._tilt, self._largest = tilt, largest

    def claim(self, payment: Payment) -> Value:
        if payment.support[1] <= self._largest:
            return self._whole(payment)
        return np.logaddexp(
            self._whole(payment), np.log(payment.under_terms(deductible=self._largest).paying_probability)
        )

    def _whole(self, payment: Payment) -> Value:
        least, mean, variance = payment.support[0], payment.cumulants.d1, payment.cumulants.d2
        if not (variance > 0 and mean > least):
            return self._tilt * least
        odds = (mean - least) ** 2 / variance
        return mix(
            (1 / (1 + odds), odds / (1 + odds)), (self._tilt * least, self._tilt * (mean + (mean - least) / odds))
        )

    def book(self, book: Book) -> Value:
        return replace(book, amounts=book.amounts * (book.amounts <= self._largest)).cgf_at(self._tilt)
