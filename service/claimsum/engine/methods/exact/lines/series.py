"""Every part's mean in the tail from one short series, where the total is smooth. The work grows as the parts do.

E[S_j exp(tS)] is the transform of S times the slope of the cgf in part j's own argument. Over E[S_j] it is that of a
law, the total as biased by the part's size, which the short series inverts like any other.
"""

import math

import numpy as np

from claimsum.engine.laws.law import Estimate
from claimsum.engine.laws.tails import CDF
from claimsum.engine.methods.exact.error.features import is_featureless
from claimsum.engine.methods.exact.error.rounding import NOISE
from claimsum.engine.methods.exact.strategies import short_series
from claimsum.engine.methods.exact.strategy import Problem
from claimsum.engine.methods.exact.transforms.by_quadrature import Spectrum
from claimsum.engine.models.lines.factors import Lines
from claimsum.engine.models.policies import lists_of_policies
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import Argument, Book, Total
from claimsum.engine.numerics.algebra import Value, log1p
from claimsum.engine.numerics.arrays import EPS, NEVER, Array
from claimsum.engine.numerics.fourier import Grid
from claimsum.engine.numerics.jets import Jet

NAME = short_series.NAME
_MOST_AMOUNTS = 2000  # in one severity or book: each is transformed by itself


def tail_means(lines: Lines, thresholds: Array, tolerance: float) -> Estimate | None:
    """E[S_j; S > t], a row a part and a column a threshold. None where the series does not serve."""
    apart, high = Total(lines.nodes), float(thresholds.max())
    if lines.total.derived or not _is_plain(apart):
        return None
    problem = Problem(lines.total, tolerance)
    if not short_series.is_in_reach(problem, high):
        return None
    contour, means = short_series.contour_to(problem, high), np.array([node.cumulants[0] for node in lines.nodes])
    (paying,) = means.nonzero()
    for terms, revival in short_series.lengths(contour, is_featureless(apart)):
        cgf, slopes = _transforms(lines, Spectrum(contour, Grid(contour.period, terms), resolved=1.0))
        biased = np.exp(cgf - cgf[0]) * slopes[paying] / slopes[paying, :1]
        beyond = np.maximum(np.abs(biased[:, -terms // 8 :]).max(axis=1), revival)
        if (beyond < short_series.DEAD).all():
            found = np.zeros((2, means.size, thresholds.size))
            for j, transform, left in zip(paying, biased, beyond.tolist(), strict=True):
                at_tilt = float(cgf[0].real + np.log(slopes[j, 0].real / means[j]))
                series = short_series.ShortSeries(problem.bulk, contour, at_tilt, transform, left, 4 * NOISE)
                below = series.read(thresholds).tails.estimate(CDF)
                found[:, j] = means[j] * (1 - below.value), means[j] * (below.bound + 32 * EPS)
            return Estimate(*found)
        if not short_series.may_die(float(beyond.max()), terms):
            break
    return None


def _is_plain(node: Total) -> bool:
    pieces = [piece for payment in node.claims for piece in payment.pieces]
    if not pieces or any(piece.shape.relative_error for piece in pieces) or lists_of_policies(node):
        return False
    return all(payment.amounts.size <= _MOST_AMOUNTS for payment in node.claims)


def _transforms(lines: Lines, spectrum: Spectrum) -> tuple[Array, Array]:
    """The total's cgf on the grid, and its slope in each part's argument."""
    jets = _Jets(spectrum)
    # NumPy's complex log1p, which jets use, loses the digits of a small argument. So they give only the slopes.
    slopes = np.array([node.cgf(jets).d1 + jets.zeros for node in lines.nodes])
    cgfs = np.array([node.cgf(_Values(jets)) + jets.zeros for node in lines.nodes])
    moved = [(factor, column @ cgfs) for factor, column in zip(lines.factors, lines.weights.T, strict=True)]
    cgf = sum((factor.cgf(t) for factor, t in moved), lines.rest @ cgfs)
    gains = np.reshape([factor.cgf(Jet(t, 1.0)).d1 + jets.zeros for factor, t in moved], (-1, jets.zeros.size))
    return cgf, slopes * (lines.rest[:, None] + lines.weights @ gains)


class _Jets(Argument):
    """Each leaf's cgf with its slope."""

    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum, self._known = spectrum, dict[Payment, Jet]()
        self.zeros, self.t = np.zeros(spectrum.grid.terms), spectrum.contour.tilt - 1j * spectrum.grid.frequencies

    def claim(self, payment: Payment) -> Jet:
        if payment not in self._known:
            claim, grid = self._spectrum.tilted(payment), self._spectrum.grid
            x, shares = claim.points
            excess = grid.excess(x, shares, self._spectrum.precise)
            excess[excess == -1] += EPS
            cgf = log1p(excess)
            np.maximum(cgf.real, NEVER, out=cgf.real)
            self._known[payment] = Jet(cgf + claim.cgf, grid.sums(x, shares * x) / np.exp(cgf))
        return self._known[payment]

    def book(self, book: Book) -> Value:
        return book.cgf_at(Jet(self.t, 1.0)) if book.counts.size <= _MOST_AMOUNTS else Jet(self.zeros + math.nan)


class _Values(Argument):
    def __init__(self, jets: _Jets) -> None:
        self._jets = jets

    def claim(self, payment: Payment) -> Value:
        return self._jets.claim(payment).d0

    def book(self, book: Book) -> Value:
        return book.cgf_at(self._jets.t) if book.counts.size <= _MOST_AMOUNTS else self._jets.zeros + math.nan
