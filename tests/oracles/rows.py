"""An oracle for schedules and event tables of uncertain losses: each row's limited mean in closed form, on ever finer
lattices, extrapolated to no step. Every atom and kink, and every point asked, is a whole multiple of one unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from tests.oracles.extrapolation import LEVELS, mbbefd_parameters, mbbefd_survival, to_no_step, truths
from tests.oracles.quadrature import tanhsinh


@dataclass
class Payment:
    """What one loss pays: P(payment > x), E min(payment, x), its greatest value, and its first two moments."""

    survival: Callable
    limited_mean: Callable
    top: float
    mean: float
    square: float

    def cell_averages(self, step, cells):
        edges = step * np.arange(math.ceil(min(self.top / step, cells)) + 1)
        return np.diff(self.limited_mean(edges)) / step


def _loss(severity):
    """P(X > x), E min(X, x), and the greatest X."""
    match severity:
        case {"family": "lognormal", "mean": mean, "cv": cv}:
            sigma = math.sqrt(math.log1p(cv**2))

            def z(x):
                return np.log(np.maximum(x, 1e-300) / mean) / sigma + sigma / 2

            def sf(x):
                return special.ndtr(-z(x))

            return sf, lambda x: mean * special.ndtr(z(x) - sigma) + x * sf(x), math.inf
        case {"family": "pareto", "shape": shape, "scale": scale}:
            return (
                lambda x: (1 + x / scale) ** -shape,
                lambda x: scale * np.expm1((1 - shape) * np.log1p(x / scale)) / (1 - shape),
                math.inf,
            )
    b, g = mbbefd_parameters(severity)

    def limited_mean(x):
        x = np.minimum(x, 1)
        if b == 1:
            return np.log1p((g - 1) * x) / (g - 1)
        fallen, bend = np.expm1(x * math.log(b)), (1 - g * b) / (1 - b)
        return (np.log1p(bend * fallen) / bend if bend else fallen) / math.log(b)

    return lambda x: mbbefd_survival(b, g, x), limited_mean, 1


def _column(table, name, default, rows):
    return np.broadcast_to(np.asarray(table.get(name, default), dtype=float), rows)


def _schedule_payments(schedule, rows):
    """The distinct payments, and which of them each row has."""
    sf, limited_mean, greatest = _loss(schedule["severity"])
    defaults = {"amount": 1, "deductible": 0, "limit": math.inf, "share": 1}
    columns = np.transpose([_column(schedule, name, default, rows) for name, default in defaults.items()])
    distinct, which = np.unique(columns, axis=0, return_inverse=True)
    amount, deductible, limit, share = distinct.T
    scales, starts, tops = (
        amount * share,
        deductible / amount,
        share * np.clip(amount * greatest - deductible, 0, limit),
    )
    means, squares = (
        n * scales**n * tanhsinh(
            lambda u, start, n=n: u ** (n - 1) * sf(start + u), 0, tops / scales, args=(starts,), minlevel=6, rtol=1e-14
        ).integral
        for n in (1, 2)
    )  # fmt: skip

    def payment(scale, start, top, mean, square):
        return Payment(
            lambda x: sf(start + x / scale) * (x < top),
            lambda x: scale * (limited_mean(start + np.minimum(x, top) / scale) - limited_mean(start)),
            *(top, mean, square),
        )

    return list(map(payment, scales, starts, tops, means, squares)), which.ravel()


def _event_payment(mean, sd, top):
    top = top if sd else mean
    if not sd or sd**2 >= mean * (top - mean):
        return Payment(
            lambda x: mean / top * (x < top), lambda x: mean / top * np.minimum(x, top), top, mean, mean * top
        )
    n = mean * (top - mean) / sd**2 - 1
    a, b = n * mean / top, n * (1 - mean / top)

    def survival(x):
        return special.betainc(b, a, np.maximum(top - x, 0) / top)

    def limited_mean(x):
        u = np.minimum(x / top, 1)
        edge = np.exp(special.xlogy(a, u) + special.xlog1py(b, -u) - special.betaln(a, b))
        return mean + (top * u - mean) * survival(x) - top * edge / n

    return Payment(survival, limited_mean, top, mean, mean**2 + sd**2)


class Rows:
    """A schedule with a severity, or an event table."""

    def __init__(self, table):
        self.poisson = "rate" in table
        self.chances = np.array(table["rate" if self.poisson else "probability"])
        size = self.chances.size
        self.copies = _column(table, "count", 1, size)
        if table["model"] == "schedule":
            self.payments, self.which = _schedule_payments(table, size)
        else:
            sds = sum(_column(table, name, 0, size) for name in ("sd", "sd_independent", "sd_correlated"))
            self.payments, self.which = list(map(_event_payment, table["mean"], sds, table["maximum"])), np.arange(size)
        self.rates = np.bincount(self.which, self.copies * self.chances)

    def moments(self):
        mean, square = np.array([(payment.mean, payment.square) for payment in self.payments]).T
        single = 0 if self.poisson else (self.copies * self.chances**2) @ mean[self.which] ** 2
        return self.rates @ mean, self.rates @ square - single

    def extrapolated(self, points, unit):
        finest = unit / 2 ** (LEVELS - 1)
        cells = round(max(points) / finest) + 2**LEVELS
        averages = [payment.cell_averages(finest, cells) for payment in self.payments]
        if self.poisson:
            pooled = np.zeros(cells)
            for rate, own in zip(self.rates, averages, strict=True):
                pooled[: own.size] += rate * own
            averages = [pooled]
        averages = [np.pad(own, (0, 2**LEVELS - own.size % 2**LEVELS)) for own in averages]

        def total(transform, level):
            claims = (transform(own.reshape(-1, 2**level).mean(axis=1)) for own in averages)
            if self.poisson:
                return np.exp(next(claims)) - 1
            product = 1
            for index, q in enumerate(claims):
                for row in np.flatnonzero(self.which == index):
                    factor = 1 + self.chances[row] * q
                    product = product * (factor if self.copies[row] == 1 else factor ** int(self.copies[row]))
            return product - 1

        roundings = self.rates.sum() + (0 if self.poisson else self.copies.sum() / 30)
        values, doubts, density = to_no_step(total, points, finest, roundings)
        return values, 6 * doubts, density  # against exact masses, the doubt alone has been passed four times over

    def truths(self, portfolio, points, unit):
        return truths(portfolio, points, self.extrapolated(points, unit), *self.moments())
