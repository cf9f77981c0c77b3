"""The short routes that serve most requests, tried before the general solver. Each knows its own error."""

import math

from claimsum.engine.laws.law import Estimate, Levels, Quantiles
from claimsum.engine.laws.tails import Bulk, Tails
from claimsum.engine.methods.exact.guess import moment_guess
from claimsum.engine.methods.exact.short_lattice import ShortLattice
from claimsum.engine.methods.exact.smooth import FARTHEST, FEWEST_CLAIMS, SmoothSeries
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import SAME, Array, cached


class Shortcuts:
    def __init__(self, node: Node, bulk: Bulk, tolerance: float) -> None:
        self._node, self._bulk, self._tolerance, self._sd = node, bulk, tolerance, math.sqrt(bulk.variance)
        self._smooth: SmoothSeries | None = None
        self._may_be_smooth = node.expected_claims >= FEWEST_CLAIMS

    def tails(self, x: Array) -> Tails | None:
        """Unknown at points that no short route serves; None if that is all of them."""
        floor, ceiling = self._node.support
        top = ceiling * (1 - SAME) if self.lattice else min(self._bulk.mean + FARTHEST * self._sd, ceiling * (1 - SAME))
        high = float(x.max())
        if high < top and x.min() > floor * (1 + SAME):
            route = self.lattice or self._series(high)
            return route.tails(x, self._bulk) if route else None
        served = (x > floor * (1 + SAME)) & (x < top)
        some = self.tails(x[served]) if served.any() else None
        if some is None:
            return None
        tails = Tails.unknown(x)
        tails.improve(served, some)
        return tails

    def quantiles(self, levels: Levels) -> Quantiles | None:
        if self.lattice:
            return self.lattice.quantiles(levels)
        guess = moment_guess(self._node, levels) if self._may_be_smooth else None
        series = None if guess is None else self._series(float(guess.max()) + 0.4 * self._sd)
        found = None if series is None or guess is None else series.quantiles(levels, guess, self._sd)
        if found is None:
            return None
        (var, miss, shortfall, doubt), (mean, _, noise) = found, self._bulk
        tail = var + (mean - var + shortfall) / levels.above
        return Quantiles(Estimate(var, miss), Estimate(tail, (doubt + 2 * noise * mean) / levels.above))

    @cached
    def lattice(self) -> ShortLattice | None:
        return ShortLattice.of(self._node)

    def _series(self, high: float) -> SmoothSeries | None:
        """The short series for points up to `high`, if the law has one."""
        if self._may_be_smooth and not (self._smooth and high <= self._smooth.high):
            series = SmoothSeries.of(self._node, high, self._tolerance)
            self._smooth, self._may_be_smooth = series or self._smooth, series is not None
        return self._smooth if self._smooth and high <= self._smooth.high else None
