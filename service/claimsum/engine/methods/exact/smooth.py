"""The usual case, by the shortest route: with many claims the transform dies out within a few dozen terms.

Then the series needs no filter, there are no atoms to speak of, and Halley's method finds a quantile. Whatever this
cannot vouch for goes to the general solver.
"""

import math
from bisect import bisect_left
from functools import cache

import numpy as np

from claimsum.engine.laws.law import Levels
from claimsum.engine.laws.tails import BELOW, Bulk, Tails
from claimsum.engine.methods.exact.broad import BroadClaims
from claimsum.engine.methods.exact.contour import Contour
from claimsum.engine.methods.exact.features import is_featureless
from claimsum.engine.methods.exact.left_bound import left_bound
from claimsum.engine.methods.exact.ripple import Envelope
from claimsum.engine.methods.exact.spectrum import NOISE, Spectrum
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import EPS, Array
from claimsum.engine.numerics.fourier import Grid, series_at

FEWEST_CLAIMS = 24  # with fewer, the outcomes with hardly any claims keep the transform alive
FARTHEST = 7.0  # sds above the mean; further out the tail needs a contour of its own
_DEAD = 1e-13
_LENGTHS = (40, 64, 128, 256)
_UNITS = np.array([[0.0], [1.0], [2.0], [-1.0], [-2.0]])


@cache
def _kernels(terms: int, damping: int) -> tuple[Array, Array]:
    """For a period of 1: those of three partial moments, the density and its slope; then the sizes of four of them."""
    s = damping + 1j * math.tau * np.arange(terms)
    kernels = np.array([2 / s, 2 / s**2, 4 / s**3, np.full(terms, 2), 2 * s])
    kernels[:, 0] /= 2  # the other terms stand for their conjugates too
    return kernels, np.abs(kernels[[3, 0, 1, 2]])


class SmoothSeries:
    """It serves every point up to `high`."""

    def __init__(self, contour: Contour, cgfs: Array, transform: Array, beyond: float, drift: float) -> None:
        """`beyond` bounds the size of the terms that are left out, and `drift` the relative error of a claim's mean."""
        period, extent, self.high = contour.period, contour.extent, contour.high
        self._tilt, self._cgf, self._period, self._beyond = contour.tilt, float(cgfs[0].real), period, beyond
        kernels, sizes = _kernels(transform.size, round(-contour.tilt * period))
        units = period**_UNITS  # the kernels are in units of the period
        self._columns = kernels * transform * units
        phase, *steady = (sizes @ np.abs(transform)).tolist()
        noise, top = 4 * NOISE * (10 + abs(self._cgf)), math.tau * transform.size / period
        errors = [
            (drift * extent / period * moving + noise * still) * period**order + 16 * beyond / top**order
            for order, (moving, still) in enumerate(zip((phase, steady[0], 2 * steady[1]), steady, strict=True))
        ]
        self._errors = np.array([errors, contour.aliasing_at_high()])[:, :, None]

    @classmethod
    def of(cls, node: Node, high: float, tolerance: float) -> "SmoothSeries | None":
        mean, variance, _, _ = node.cumulants
        sd = math.sqrt(variance)
        if not (0 < sd < math.inf and high <= mean + FARTHEST * sd and any(claim.pieces for claim in node.claims)):
            return None
        high = max(high, mean + sd)
        span = min(high - node.support[0], high - mean + 3 * sd)
        periods, damping = (3.3, 32) if tolerance > 1e-8 else (6.0, 39)
        period, tilt = periods * span, -damping / (periods * span)
        contour = Contour(node, tilt, period, -math.inf, high, *left_bound(node, tilt, period, high))
        if not is_featureless(node):  # then the transform may revive, unless a bound says that it cannot
            spectrum = Spectrum(contour, Grid(period, _LENGTHS[-1]), resolved=1.0)
            beyond = Envelope.at_top(spectrum)
            if not beyond < _DEAD:
                return None
            return cls(contour, spectrum.whole_cgf, np.exp(spectrum.whole_cgf - spectrum.cgf), beyond, 4 * NOISE)
        for terms in _LENGTHS[min(bisect_left(_LENGTHS, 2.5 * period / sd), len(_LENGTHS) - 1) :]:
            claims = BroadClaims(period, terms, damping)
            cgfs = claims.cgf(node)
            if cgfs is None:
                break
            transform = np.exp(cgfs - cgfs[0])
            beyond = float(np.abs(transform[-terms // 8 :]).max())
            if beyond < _DEAD:
                return cls(contour, cgfs, transform, beyond, claims.drift)
            if not beyond ** ((_LENGTHS[-1] / terms) ** 1.5) < _DEAD:
                break
        return None

    def _sums(self, x: Array) -> tuple[Array, Array]:
        scale = np.exp(self._cgf - self._tilt * x)
        return series_at(self._columns, x / self._period).real * scale, scale

    def tails(self, x: Array, bulk: Bulk) -> Tails:
        sums, scale = self._sums(x)
        value, error = np.zeros((2, 8, x.size))
        np.maximum(sums[:3], 0.0, out=value[:3])
        value[7], error[:3], error[6] = sums[3], self._errors[0] * scale + self._errors[1], 2 * self._beyond * scale
        error[7] = error[0]
        return Tails(x, value, error).complete(BELOW, bulk)

    def quantiles(self, levels: Levels, x: Array, sd: float) -> tuple[Array, Array, Array, Array] | None:
        """From a guess: VaR and its error, then E(VaR - S)+ and its error. None unless all levels converge in range."""
        for _ in range(5):
            (cdf, shortfall, _, density, slope), scale = self._sums(x)
            step, bend = (levels.below - cdf) / density, slope / density
            step /= 1 + step * bend / 2
            x, size = x + step, np.abs(step) * np.maximum(np.abs(bend), 4 / sd)
            if not x.max() <= self.high:
                return None
            if size.max() < 2e-4:  # the error is now of the order of size^3
                doubt, shortfall_doubt = self._errors[0][:2] * scale + self._errors[1][:2]
                miss = 1.1 * (doubt + EPS) / np.abs(density) + np.abs(step) * size * 0.05 + 2 * EPS * x
                if not ((miss < 1e-3 * sd) & (density > 0)).all():
                    return None
                shortfall += step * (cdf + step * density / 2)
                return (
                    x,
                    miss,
                    shortfall,
                    shortfall_doubt + miss * (doubt + miss * density) + miss * density * np.abs(step),
                )
        return None
