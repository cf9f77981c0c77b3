"""What a series cannot see: a fine regular pattern whose frequency lies beyond its last term.

Sums of many equal or nearly equal claims make the transform die out and then revive. Its size at any higher frequency
is at most the model's function of bounds on its claims' transforms, and a ripple moves the cdf by at most the
probability within half its wavelength.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from claimsum.engine.laws.tails import ORDERS
from claimsum.engine.methods.exact.book import tilted_log_odds
from claimsum.engine.methods.exact.contour import FACTORIALS
from claimsum.engine.methods.exact.resonance import Resonances
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.methods.exact.tilted_claim import TiltedClaim
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.severities.piece import Piece
from claimsum.engine.models.tree import Book
from claimsum.engine.numerics.algebra import Value
from claimsum.engine.numerics.arrays import NEVER, Array
from claimsum.engine.numerics.fourier import Grid

_LEAN = 45.0


@dataclass
class Envelope:
    """The argument for bounds on the transform's size from each of `frequencies` on.

    Atoms are taken never to cancel, unless `scans`, a cache by leaf, is given for finding out how far they do.
    """

    spectrum: Spectrum
    frequencies: Array
    scans: dict[Payment | Book, Resonances] | None = None
    thorough: bool = False  # worth a closer look at continuous claims, at a single frequency
    lean: float = 0.0  # a further tilt, which can only add its own growth to the size of a claim's transform
    losses: dict[Payment, Array] = field(default_factory=dict)

    @classmethod
    def at_top(cls, spectrum: Spectrum) -> float:
        return float(cls(spectrum, np.array([spectrum.grid.top])).shares()[0])

    def shares(self) -> Array:
        """The bounds, as shares of the transform at the tilt."""
        return np.asarray(np.exp(self.spectrum.contour.node.cgf(self) - self.spectrum.cgf))

    def shares_at_points(self) -> Array:
        """The same, but less where whatever can ripple lies far below the contour's points, as with many claims."""
        shares, low = self.shares(), self.spectrum.contour.low
        if self.spectrum.paying < 100 or shares.max() < 1e-17:
            return shares
        return np.asarray(np.fmin(shares, replace(self, lean=_LEAN / low).shares() * math.exp(-_LEAN)))

    def claim(self, payment: Payment) -> Value:
        claim = self.spectrum.tilted(payment)
        if payment not in self.losses:
            self.losses[payment] = self._loss(payment, claim)
        gain: Value = 0.0
        if self.lean:
            x, shares = claim.points
            gain = shares[shares > 0] @ np.expm1(self.lean * x[shares > 0])
        return claim.cgf + np.maximum(np.log1p(gain - np.minimum(self.losses[payment], 1.0)), NEVER)

    def _loss(self, payment: Payment, claim: TiltedClaim) -> Array:
        """How much of the claim's transform cancels for certain."""
        loss = self.cancelled(payment, claim.amounts, claim.shares)
        for piece, (x, shares) in zip(payment.pieces, claim.pieces, strict=True):
            loss = loss + self._decayed(piece, x[:-2], shares[:-2], claim.cgf)
        if self.thorough and payment.pieces and self.scans is None:
            loss = np.maximum(loss, self._scanned(payment, claim))
        return loss

    def book(self, book: Book) -> Value:
        """|1 - q + q z| <= exp(-q (1 - q) (1 - Re z))."""
        tilt, paying = self.spectrum.contour.tilt, book.amounts > 0
        log_odds = tilted_log_odds(book, tilt)
        weights = book.counts * special.expit(log_odds) * special.expit(-log_odds)
        gain = (book.counts * special.expit(log_odds)) @ np.expm1(self.lean * book.amounts)
        return book.cgf_at(tilt) + gain - self.cancelled(book, book.amounts[paying], weights[paying])

    def _scanned(self, payment: Payment, claim: TiltedClaim) -> float:
        """The loss by looking at the claim's transform itself, as far as the bound by variation is weak."""
        x, shares = claim.points
        start, sd = float(self.frequencies[0]), math.sqrt(shares @ (x - shares @ x) ** 2)
        step = min(start / 8, 0.25 / sd) if sd else start / 8
        grid = Grid(math.tau / step, 512)
        if grid.top < 2 * start or grid.top * x[shares > 1e-9].max() > 1e4:
            return 0.0
        fine = TiltedClaim.of(payment, self.spectrum.contour.tilt, grid.top, 25.0)
        sizes = np.abs(grid.sums(*fine.points))[int(start / step) :]
        beyond = Envelope(self.spectrum, np.array([grid.top])).claim(payment) - claim.cgf
        return min(1 - float(sizes.max()) - (step * sd) ** 2 / 8 - 1e-9, -math.expm1(beyond[0]))

    def cancelled(self, leaf: Payment | Book, amounts: Array, weights: Array) -> Array:
        """How much of the atoms' total weight cancels for certain."""
        if self.scans is None or amounts.size < 2 or not weights.sum() > 0:
            return np.zeros(self.frequencies.size)
        if leaf not in self.scans:
            self.scans[leaf] = Resonances.scan(
                amounts, weights / weights.sum(), float(self.frequencies[0]), far=self.spectrum.paying < 60
            )
        return np.asarray(weights.sum() * (1 - self.scans[leaf].bound(self.frequencies)))

    def _decayed(self, piece: Piece, x: Array, shares: Array, cgf: float) -> Array:
        """A density of mass m and total variation V has a transform of at most (V / w) sin(min(w m / V, pi / 2)).

        That is applied to the part beyond each of several cuts, since the density may be unbounded at its start.
        """
        log_pdf = piece.shape.log_pdf(piece.low + np.maximum((x - piece.start) / piece.scale, 1e-300))
        density = np.exp(log_pdf + (self.spectrum.contour.tilt * x - cgf))[::-1] * (piece.weight / piece.scale)
        variation = 1.05 * (np.abs(np.diff(density, prepend=0.0)).cumsum() + density)[7::8, None]
        mass = shares[::-1].cumsum()[7::8, None]
        kept = np.sin(np.minimum(mass * self.frequencies / variation, math.pi / 2)) * variation / self.frequencies
        return np.asarray(np.fmax.reduce(mass - kept, axis=0, initial=0.0))


def ripple_error(frequencies: Array, shares: Array, spread: float, density: Array, scale: Array) -> Array:
    """By partial moment, frequency and point, if `shares` of the tilted law may ripple at `frequencies` or faster."""
    half_wave = (math.pi / frequencies)[:, None]
    within = np.minimum(1.0, 2 * half_wave / spread) * np.maximum(shares, 0.0)[:, None]
    errors = np.minimum(within * scale, 1.5 * half_wave * np.abs(density))
    return np.asarray(errors * (FACTORIALS / frequencies**ORDERS)[:, :, None])
