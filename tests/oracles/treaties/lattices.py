"""A side's law and cumulants on one lattice of the claims, by damped FFTs.

Beyond the last knot the amount is a plain sum of claims and a constant. So only the sums in the layer up to that knot
need a dimension of their own.
"""

import math
from functools import partial
from itertools import combinations

import numpy as np
from scipy import fft

CIRCLE = np.exp(2j * np.pi * np.arange(16) / 16)
FACTORIALS = np.array([1, 1, 2, 6, 24])


def _line(side):
    """The slope and offset of `on_held` beyond its last knot."""
    low, high = side.on_held(side.last_knot + np.arange(2.0))
    return high - low, low - (high - low) * side.last_knot


def _nodes(amounts, step):
    return np.round(amounts / step).astype(int)


def sum_law(claims, level, steps, cells):
    """The first probabilities of the sum over the claims, each of which adds the `steps` at its node."""
    size = fft.next_fast_len(5 * cells, real=True)
    damping = np.exp(-32 / size * np.arange(cells))

    def claim(severity):
        return (
            fft.rfft(np.bincount(steps.clip(max=cells), claims.pmf(severity, level), cells)[:cells] * damping, size) - 1
        )

    return fft.irfft(claims.transform(claim), size)[:cells] / damping


def side_law(claims, side, top, level):
    """Up to `top`, on the claims' step over `side.parts`. With a last knot, it is right to 2e-9."""
    y, step = claims.payments(level), claims.unit / 2**level
    node, (slope, offset) = step / side.parts, _line(side)
    cells, shift = round(top / node) + 1, round(offset / node)
    reach, rows = cells + max(-shift, 0), round(side.last_knot / step)
    line = sum_law(claims, level, _nodes(side.free(y) + slope * side.held(y), node), reach)
    pmf = np.zeros(cells)

    def add(probabilities, start):
        kept = probabilities[max(-start, 0) : max(cells - start, 0)]
        pmf[max(start, 0) :][: kept.size] += kept

    add(line, shift)
    if rows:
        u, c = _nodes(side.free(y), node), _nodes(side.held(y), step)
        kept, shape = (u < reach) & (c < rows), [fft.next_fast_len(3 * n, real=True) for n in (rows, reach)]
        damping = np.exp(-22 * np.add.outer(np.arange(rows) / shape[0], np.arange(reach) / shape[1]))

        def claim(severity):
            table = np.bincount(c[kept] * reach + u[kept], claims.pmf(severity, level)[kept], damping.size)
            return fft.fft(fft.rfft(table.reshape(damping.shape) * damping, shape[1]), shape[0], axis=0) - 1

        joint = fft.irfft(fft.ifft(claims.transform(claim), axis=0)[:rows], shape[1])[:, :reach] / damping
        for held, row in zip(step * np.arange(rows), joint, strict=True):
            add(row, round(side.on_held(held) / node))
            add(-row, round(slope * held / node) + shift)
    return pmf


def _moments(claims, powers, spread=lambda row: row.sum(keepdims=True)):
    """Orders 0 to 4 of a sum about its mean, by Cauchy's integral; that mean; and the radius of the circle.

    `powers(severity)` has a row of weights for each order, which `spread` turns into a transform.
    """
    known = {}

    def series(radius, centre, of):
        def claim(severity):
            if (key := (id(severity), of)) not in known:
                known[key] = np.array([of(row) for row in powers(severity)])
            return np.vander(radius * CIRCLE, 5, increasing=True) / FACTORIALS @ known[key] - 1

        with np.errstate(all="ignore"):
            return fft.fft(claims.transform(claim) * np.exp(-centre * radius * CIRCLE)[:, None], axis=0) / CIRCLE.size

    total, radius, mean = partial(np.sum, keepdims=True), 16 / claims.top, 0.0
    for _ in range(2):  # the first circle only finds the mean
        radius = 16 / claims.top
        while not abs(series(radius, mean, total)[-3:]).max() < 1e-13 * (1 + claims.expected) or radius * mean > 4:
            radius /= 1.5
        centre, mean = mean, mean + series(radius, mean, total)[1, 0].real / radius
    return series(radius, centre, spread)[:5] * (FACTORIALS / radius ** np.arange(5))[:, None], centre, radius


def side_cumulants(claims, side, level):
    """The first four, and their rounding. Those from the tail index on hold no meaning."""
    y, step = claims.payments(level), claims.unit / 2**level
    (slope, offset), rows = _line(side), round(side.last_knot / step)

    def powers(of_held, severity):
        amounts = side.free(y) + of_held * side.held(y)
        table = claims.pmf(severity, level) * amounts ** np.arange(5)[:, None]
        rise = (amounts[-1] - amounts[-2]) / step
        table[:, -1] += [claims.beyond(severity, amounts[-1], rise, order) for order in range(5)]
        return table

    about, centre, radius = _moments(claims, partial(powers, slope))
    about, centre, reach = about[:, 0].real, centre + offset, 1 / radius
    rounding = 2e-15 * (1 + claims.expected) * FACTORIALS * reach ** np.arange(5) + 1e-12 * abs(about)
    if rows:
        held, c, size = step * np.arange(rows), _nodes(side.held(y), step), fft.next_fast_len(4 * rows, real=True)
        damping = np.exp(-30 / size * np.arange(rows))

        def spread(row):
            return fft.rfft(np.bincount(c.clip(max=rows), row, rows)[:rows] * damping, size)

        transforms, mean, radius = _moments(claims, partial(powers, 0), spread)
        table = fft.irfft(transforms, size)[:, :rows] / damping
        true, linear = mean - centre + side.on_held(held), mean - centre + offset + slope * held
        for j, k in combinations(range(5), 2):
            weights = math.comb(k, j) * (true ** (k - j) - linear ** (k - j))
            about[k] += table[j] @ weights
            rounding[k] += 3e-13 * (1 + claims.expected) * abs(weights).max() * FACTORIALS[j] / radius**j
    _, a, b, c, d = about
    values = centre + a, b - a * a, c - 3 * a * b + 2 * a**3, d - 4 * a * c - 3 * b * b + 12 * a * a * b - 6 * a**4
    size = abs(a) + math.sqrt(abs(b))
    doubts = [sum(2 * math.comb(k, j) * rounding[j] * size ** (k - j) for j in range(1, k + 1)) for k in range(1, 5)]
    return np.array(values), np.array(doubts)
