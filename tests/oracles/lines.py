"""Lines whose claims are whole numbers, or gamma with whole shapes and one scale, by brute force.

Given the factors the lines are independent, so their laws are convolved term by term and then integrated over those.
"""

import itertools
from functools import reduce

import numpy as np
from scipy import optimize, special, stats


def compound(counts, claim, size):
    """From the probabilities of 0, 1, 2, ... claims and amounts."""
    total, power = np.zeros(size), np.eye(1, size)[0]
    for chance in counts:
        total, power = total + chance * power, np.convolve(power, claim)[:size]
    return total


def together(laws):
    """A row of P(S = s), and then one of E[S_j; S = s] for each independent line."""
    size = len(laws[0])

    def total(parts):
        return reduce(lambda a, b: np.convolve(a, b)[:size], parts)

    biased = ([law * np.arange(size) if i == j else law for i, law in enumerate(laws)] for j in range(len(laws)))
    return np.array([total(laws), *map(total, biased)])


def _values_and_weights(cv, mixing):
    """The trapezoid rule, on the logarithm of the factor."""
    law = stats.gamma(cv**-2, scale=cv**2) if mixing == "gamma" else stats.invgauss(cv**2, scale=cv**-2)
    values = np.geomspace(law.ppf(1e-13), law.isf(1e-13), 44)
    weights = values * law.pdf(values)
    return list(zip(values, weights / weights.sum(), strict=True))


def under_factors(rates, claims, factors, size):
    """`together`, for compound Poisson lines. A factor is its cv, weights and mixing."""
    powers = [np.array([compound(row, claim, size) for row in np.eye(size)]) for claim in claims]
    table, weights = 0, np.array([factor[1] for factor in factors])
    for draw in itertools.product(*(_values_and_weights(cv, mixing) for cv, _, mixing in factors)):
        values, chances = np.array(draw).T
        moved = np.array(rates) * (1 + (values - 1) @ weights)
        laws = [stats.poisson.pmf(np.arange(size), rate) @ own for rate, own in zip(moved, powers, strict=True)]
        table = table + chances.prod() * together(laws)
    return table


def on_whole_numbers(table, level):
    """The VaR, and the contributions."""
    cdf = table[0].cumsum()
    var = int(cdf.searchsorted(level))
    return var, (table[1:, var + 1 :].sum(axis=1) + (cdf[var] - level) / table[0, var] * table[1:, var]) / (1 - level)


def as_gamma_shapes(table, level):
    """The same, where each whole number is the shape of a gamma amount with scale 1."""
    shapes = np.arange(1, table.shape[1])
    var = optimize.brentq(lambda x: table[0, 1:] @ special.gammaincc(shapes, x) - (1 - level), 1e-9, 1e4, xtol=1e-13)
    return var, table[1:, 1:] @ special.gammaincc(shapes + 1, var) / (1 - level)
