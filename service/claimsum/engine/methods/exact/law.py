"""The exact law: each question says what accuracy it needs of the partial moments, and reads its answer from them."""

import math

import numpy as np

from claimsum.engine.laws.answers import NEGLIGIBLE, mass_floor
from claimsum.engine.laws.law import Cover, Estimate, Law, Levels, Precision, Probabilities, Quantiles
from claimsum.engine.laws.layers import THIN_LAYER_GRID, best_of, layer_between, thin_layer
from claimsum.engine.laws.tails import CDF, EXCESS, MASS, SF, Tails
from claimsum.engine.methods.exact.quantiles import QuantileSearch, direct_quantiles
from claimsum.engine.methods.exact.solver import Solver
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import EPS, SAME, Array, blocks
from claimsum.engine.numerics.pointwise import Points, larger, plain, vector

_FINER = 0.01  # than the tolerance: about what a search over caps asks of a VaR


class ExactLaw(Law):
    tolerance: float

    def __init__(self, method: str, node: Node, tolerance: float) -> None:
        super().__init__(method)
        self.tolerance, self._node, self._solver = tolerance, node, Solver(node, tolerance)

    @property
    def computed_by(self) -> tuple[str, ...]:
        return tuple(self._solver.winners)

    def _excess(self, estimate: Estimate, floor: Array | float = NEGLIGIBLE) -> Array:
        """Error over error allowed. A tenth is kept in hand for what callers derive from the value."""
        return vector(self._plain_excess(estimate, floor))

    def _plain_excess(self, estimate: Estimate, floor: Array | float = NEGLIGIBLE) -> Points:
        return plain(estimate.bound) / (0.9 * self.tolerance * plain(estimate.value) + floor)

    def distribution(self, points: Array) -> Probabilities:
        def tails_need(tails: Tails) -> Array:
            return np.maximum(self._excess(tails.estimate(CDF)), self._excess(tails.estimate(SF)))

        def mass_need(tails: Tails) -> Array:
            return self._excess(tails.estimate(MASS), mass_floor(tails.value[CDF], tails.value[SF]))

        tails = self._solver.solve(points, tails_need)
        if not (mass_need(tails) <= 1).all():
            tails = self._solver.solve(points, mass_need, known=tails)
        mass, doubt = np.minimum(tails.value[MASS], 1.0), np.fmin(tails.error[MASS], 1.0)
        noise = mass < doubt  # most likely no atom at all
        mass_estimate = Estimate(np.where(noise, 0.0, mass), doubt + noise * mass)
        return Probabilities(_probability(tails.estimate(CDF)), _probability(tails.estimate(SF)), mass_estimate)

    def survival(self, points: Array) -> Estimate:
        return _probability(self._solver.solve(points, lambda tails: self._excess(tails.estimate(SF))).estimate(SF))

    def layer(self, retentions: Array, limit: float) -> Cover:
        layer = self._layer_from_ends(retentions, limit)
        if limit < math.inf:
            self._mend(layer, retentions, limit)
        return Cover(layer.premium, layer.variance, _probability(layer.attachment_probability))

    def _layer_excess(self, layer: Cover, limit: float) -> Array:
        finite = 2 if limit < math.inf else min(2, self._node.finite_moments)
        excess = self._plain_excess(layer.attachment_probability)
        for estimate in layer[:finite]:
            excess = larger(excess, self._plain_excess(estimate))
        return vector(excess)

    def _layer_from_ends(self, retentions: Array, limit: float) -> Cover:
        count, limited = retentions.size, limit < math.inf
        latest: list[tuple[Tails, Cover]] = []

        def layer_of(tails: Tails) -> Cover:
            low, high = (tails[:count], tails[count:]) if limited else (tails, None)
            return layer_between(low, high, limit, self._solver.problem.bulk)

        def need(tails: Tails) -> Array:
            latest[:] = [(tails, layer_of(tails))]
            excess = self._layer_excess(latest[0][1], limit)
            return np.tile(excess, 2) if limited else excess

        tails = self._solver.solve(np.concatenate((retentions, retentions + limit)) if limited else retentions, need)
        return latest[0][1] if latest and latest[0][0] is tails else layer_of(tails)

    def _mend(self, layer: Cover, retentions: Array, limit: float) -> None:
        """Where a layer is a small difference of large partial moments, find it another way."""
        poor = np.flatnonzero(~(self._layer_excess(layer, limit) <= 1))
        cap = 2 * (retentions[poor].max(initial=0.0) + limit)
        if poor.size and any(payment.support[1] > cap for payment in self._node.claims):
            # The layer does not depend on how far a claim passes its top, and capped claims have small moments.
            capped = ExactLaw(self.method, self._node.capped(cap), self.tolerance)
            capped._solver.problem.effort, capped._solver.winners = self._solver.problem.effort, self._solver.winners
            _improve(layer, poor, capped._layer_from_ends(retentions[poor], limit))
            poor = np.flatnonzero(~(self._layer_excess(layer, limit) <= 1))
        for block in blocks(poor.size, 8 * THIN_LAYER_GRID.size):
            some = poor[block]
            ends = self.distribution(np.concatenate((retentions[some], retentions[some] + limit)))
            smaller = np.minimum(ends.cdf.value, ends.sf.value).reshape(2, -1)
            if (some := some[np.abs(smaller[0] - smaller[1]) <= 0.1 * smaller[0]]).size:
                grid = (retentions[some, None] + limit * THIN_LAYER_GRID).ravel()
                tails = self._solver.solve(
                    grid, lambda t: 16 * self._excess(t.estimate(CDF)) + 16 * self._excess(t.estimate(SF))
                )
                _improve(layer, some, thin_layer(tails, limit))

    def value_at_risk(self, levels: Levels, precision: Precision | None = None) -> Estimate:
        def allowed(var: Array) -> Array:
            return np.maximum(0.8 * precision(var), 2e-14 * var) if precision else self._allowed(var)

        self._solver.problem.resolution = self.tolerance * (_FINER if precision else 1.0)
        found = direct_quantiles(
            self._solver, levels, lambda q: q.value_at_risk.bound <= allowed(q.value_at_risk.value)
        )
        return found.value_at_risk if found else QuantileSearch(self._solver, levels, allowed).run()

    def _allowed(self, value: Array) -> Array:
        return 0.8 * self.tolerance * value

    def quantiles(self, levels: Levels) -> Quantiles:
        def accurate(found: Quantiles) -> Points:
            var, tail = (plain(estimate.bound) <= self._allowed(plain(estimate.value)) for estimate in found)
            return var & tail

        return direct_quantiles(self._solver, levels, accurate) or self._searched_quantiles(levels)

    def _searched_quantiles(self, levels: Levels) -> Quantiles:
        search = QuantileSearch(self._solver, levels, self._allowed)
        var = search.run()
        if self._node.tail_index <= 1:
            return Quantiles(var, Estimate(np.full(var.value.size, np.inf), np.zeros(var.value.size)))
        found = search.high.x < np.inf
        at = search.high if found.all() else Tails.unknown(np.where(found, search.high.x, var.value))

        def tail_value(tails: Tails) -> Estimate:
            """x + E(S - x)+ / (1 - p) is least at VaR, so that a small miss there costs next to nothing."""
            value = tails.x + tails.value[EXCESS] / levels.above
            slope = (np.abs(tails.value[SF] - levels.above) + tails.error[SF] + tails.value[MASS]) / levels.above
            slope[var.bound <= SAME * var.value] = 1.0  # the atom itself was found
            miss = np.minimum((np.abs(tails.x - var.value) + var.bound) * slope, 1e300)
            return Estimate(value, tails.error[EXCESS] / levels.above + miss + 4 * EPS * value)

        estimate = tail_value(at)
        if not (self._excess(estimate) <= 1).all():
            estimate = tail_value(self._solver.solve(at.x, lambda tails: self._excess(tail_value(tails)), known=at))
        return Quantiles(var, estimate)


def _probability(estimate: Estimate) -> Estimate:
    return Estimate(np.minimum(estimate.value, 1.0), np.fmin(estimate.bound, 1.0))


def _improve(layer: Cover, rows: Array, others: tuple[Estimate, ...]) -> None:
    for known, other in zip(layer, others, strict=False):
        best = best_of([Estimate(known.value[rows], known.bound[rows]), other])
        known.value[rows], known.bound[rows] = best.value, best.bound
