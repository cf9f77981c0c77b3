"""A model's continuous claims on lattices that keep their means, whose step is a unit over a power of 2."""

import math

import numpy as np

from tests.oracles import extrapolation
from tests.oracles.rows import Rows

NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


class Claims:
    """Payments are followed up to `top`, where the last node takes all the rest."""

    def __init__(self, portfolio, unit, top, levels):
        self.portfolio, self.unit, self.top, self._levels = portfolio, unit, top, levels
        self._finest, self._averages, self._tails = unit / 2 ** (levels - 1), {}, {}

    def payments(self, level):
        return np.arange(round(self.top / self.unit) * 2**level + 1) * self.unit / 2**level

    def pmf(self, severity, level):
        if id(severity) not in self._averages:
            cells = round(self.top / self._finest)
            averages = self._cell_averages(severity, cells)
            self._averages[id(severity)] = np.pad(averages, (0, cells - averages.size))
        averages = self._averages[id(severity)].reshape(-1, 2 ** (self._levels - 1 - level)).mean(axis=1)
        return -np.diff(averages, prepend=1, append=0)

    def beyond(self, severity, start, slope, order):
        """What E[amount^order] has from above `top`, where the amount rises from `start`; 0 if that is infinite."""
        if not (slope and order and order < self._tail_index(severity)):
            return 0.0
        if id(severity) not in self._tails:
            edges = self.top * 2.0 ** np.arange(0, 230, 0.5)
            half = np.diff(edges)[:, None] / 2
            y = edges[:-1, None] + half * (1 + NODES)
            self._tails[id(severity)] = y, extrapolation.survival(severity, y) * half * WEIGHTS
        y, weights = self._tails[id(severity)]
        return (order * slope * (start + slope * (y - self.top)) ** (order - 1) * weights).sum()

    def _cell_averages(self, severity, cells):
        return extrapolation.cell_averages(severity, self._finest, cells)

    def _tail_index(self, severity):
        return extrapolation.tail_index(severity)

    @property
    def tail_index(self):
        return extrapolation.fold(self.portfolio, self._tail_index, lambda _, a: a, lambda _, a, b: min(a, b), min)

    @property
    def expected(self):
        return extrapolation.moments(self.portfolio, lambda _: (1, 0))[0]

    def transform(self, claim):
        """That of a sum over the claims, from `claim(severity)`, which is a claim's less 1."""
        return 1 + extrapolation.compounded(self.portfolio, claim)

    def rates(self, level):
        """The expected number of claims at each node."""
        return extrapolation.fold(
            self.portfolio,
            lambda severity: self.pmf(severity, level),
            lambda count, rates: extrapolation.describe(count)[0] * rates,
            lambda p, a, b: p * a + (1 - p) * b,
            sum,
        )


class BookClaims(Claims):
    """Of a schedule whose payments are all limited, to `top` or less."""

    tail_index = math.inf

    def __init__(self, portfolio, unit, top, levels):
        super().__init__(portfolio, unit, top, levels)
        self._rows = Rows(portfolio)

    def _cell_averages(self, severity, cells):
        return severity.cell_averages(self._finest, cells)

    def pmf(self, severity, level):
        return self.rates(level) / self.expected if severity is None else super().pmf(severity, level)

    def beyond(self, severity, start, slope, order):
        return 0.0

    @property
    def expected(self):
        return self._rows.rates.sum()

    def transform(self, claim):
        rows, product = self._rows, 1
        if rows.poisson:
            return np.exp(self.expected * claim(None))
        for index, q in enumerate(map(claim, rows.payments)):
            for row in np.flatnonzero(rows.which == index):
                product = product * (1 + rows.chances[row] * q) ** int(rows.copies[row])
        return product

    def rates(self, level):
        return sum(r * self.pmf(one, level) for r, one in zip(self._rows.rates, self._rows.payments, strict=True))
