"""An oracle for claims that are whole multiples of one unit: the law of S on that lattice, with nothing discretized.

It is one undamped FFT over a window that holds all but 1e-17 of S. Where the unit is too fine for that, the outcomes
are listed instead.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft, special

from tests.oracles.counts import describe, probabilities
from tests.oracles.truth import Truth, questions

BEYOND_WINDOW = 1e-17
SERIES_BELOW = 0.3  # risks less likely than this go in a logarithmic series, and the others are convolved one by one


@dataclass
class Risks:
    """Independent rows, each paying `steps` units a loss. They have a `count` of losses, shared by `weights`,
    or else each row is `copies` risks that claim once, with probability `weights`."""

    steps: np.ndarray
    weights: np.ndarray
    count: dict | None = None
    copies: np.ndarray | None = None

    @property
    def claims(self):
        return describe(self.count)[0] if self.count else self.copies @ self.weights

    def window(self):
        """Chernoff's bound, at the best of a ladder of tilts."""
        tilts = 40 / self.steps.max() * 0.7 ** np.arange(45)
        q = np.expm1(np.outer(tilts, self.steps))
        with np.errstate(all="ignore"):
            if self.count:
                cgf = np.log(describe(self.count)[2](q @ self.weights / self.weights.sum()))
            else:
                cgf = np.log1p(q * self.weights) @ self.copies
        below_pole = cgf > 0  # past it, a zero-modified count's generating function is under 1, and may be positive
        return max(((cgf - np.log(BEYOND_WINDOW)) / tilts)[below_pole].min(), self.steps.max())


def paid(losses, terms):
    deductible, limit, share = (
        np.asarray(terms.get(*term)) for term in (("deductible", 0), ("limit", np.inf), ("share", 1))
    )
    return share * np.clip(np.asarray(losses) - deductible, 0, limit)


def risks(portfolio, unit):
    """Of a collective model on a list of amounts, or of a schedule or event table of certain losses."""
    if portfolio["model"] == "collective":
        severity = portfolio["severity"]
        amounts = paid(severity["amounts"], severity)
        rest = np.array(severity.get("probabilities", np.ones(amounts.size))), portfolio["frequency"]
    else:
        amounts = paid(portfolio.get("amount") or portfolio["mean"], portfolio)
        copies = np.broadcast_to(portfolio.get("count", 1), amounts.shape)
        if "rate" in portfolio:
            rates = copies * portfolio["rate"]
            rest = rates, {"family": "poisson", "mean": rates.sum()}
        else:
            rest = np.broadcast_to(portfolio["probability"], amounts.shape), None, copies
    steps = np.round(amounts / unit)
    assert abs(amounts / unit - steps).max() < 0.01
    return Risks(steps.astype(np.int64), *rest)


def _less_total(steps, weights, size):
    """The sum of weight * (z^step - 1), through its tail sums, which keep the digits at low frequencies."""
    tail = np.bincount(steps, weights)[:0:-1].cumsum()[::-1]
    return special.expm1(-2j * np.pi / size * np.arange(size // 2 + 1)) * fft.rfft(tail, size)


def by_transform(book, unit):
    size = fft.next_fast_len(int(book.window()) + 2, real=True)
    if book.count:
        pmf = fft.irfft(describe(book.count)[2](_less_total(book.steps, book.weights, size) / book.weights.sum()), size)
    else:
        rare, order = book.weights < SERIES_BELOW, np.arange(1, 50)[:, None]
        terms = -book.copies[rare] * (book.weights[rare] / (book.weights[rare] - 1)) ** order / order
        steps = np.append(order * book.steps[rare] % size, 1)
        pmf = fft.irfft(np.exp(_less_total(steps, np.append(terms, 0), size)), size)
        for row in np.flatnonzero(~rare).repeat(book.copies[~rare]):
            moved = book.weights[row] * pmf[: size - book.steps[row]]
            pmf *= 1 - book.weights[row]
            pmf[book.steps[row] :] += moved
    changed = 1 / min(book.claims, 1) if book.count and "zero_probability" in book.count else 1
    return Atoms(np.arange(size, dtype=float), pmf, unit, noise=2e-14 * (changed + np.sqrt(book.claims)))


def _merged(steps, pmf):
    steps, which = np.unique(steps, return_inverse=True)
    return steps, np.bincount(which.ravel(), pmf.ravel())


def _added(a, b):
    return _merged(np.add.outer(a[0], b[0]), np.outer(a[1], b[1]))


def by_listing(book, unit):
    """For a short count, or a few risks."""
    nothing = np.zeros(1, np.int64), np.ones(1)
    if book.count:
        counts, claim, sums = probabilities(book.count, 200), (book.steps, book.weights / book.weights.sum()), [nothing]
        for _ in range(np.flatnonzero(counts > BEYOND_WINDOW)[-1]):
            sums.append(_added(sums[-1], claim))
        steps, pmf = zip(*((steps, p * pmf) for (steps, pmf), p in zip(sums, counts, strict=False)), strict=True)
        steps, pmf = _merged(np.concatenate(steps), np.concatenate(pmf))
    else:
        rows = np.arange(book.steps.size).repeat(book.copies)
        singles = [(np.array([0, book.steps[i]]), np.array([1 - book.weights[i], book.weights[i]])) for i in rows]
        steps, pmf = reduce(_added, singles, nothing)
    return Atoms(steps.astype(float), pmf, unit, noise=3 * BEYOND_WINDOW)


@dataclass
class Atoms:
    """A law on increasing `steps` of a unit. Any sum of its probabilities is right to `noise`, plus 1e-13 of itself."""

    steps: np.ndarray
    pmf: np.ndarray
    unit: float
    noise: float

    def _around(self, step):
        return self.steps.searchsorted(step), self.steps.searchsorted(step, "right")

    def probabilities(self, step):
        low, high = self._around(step)
        sums = {"cdf": self.pmf[:high].sum(), "sf": self.pmf[high:].sum(), "mass": self.pmf[low:high].sum()}
        return {name: (p, (self.noise + 1e-13 * abs(p)) * (name != "mass" or low < high)) for name, p in sums.items()}

    def layer(self, step, width=np.inf):
        first = self._around(step)[1]
        pmf, amounts = self.pmf[first:], np.minimum(self.steps[first:] - step, width) * self.unit
        most, weighted = amounts[-1] if amounts.size else 0, pmf * amounts
        premium, square = weighted.sum(), (weighted * amounts).sum()
        moved = 4e-15 * step * self.unit  # the retention and the amounts are rounded
        return {
            "premium": (premium, self.noise * most + 1e-13 * abs(premium) + moved * abs(self.pmf[first - 1 :].sum())),
            "variance": (
                square - premium**2,
                3 * self.noise * most**2 + 3e-13 * abs(square) + 2 * moved * abs(premium),
            ),
        }

    def quantiles(self, levels):
        return self.steps[np.maximum.accumulate(self.pmf.cumsum()).searchsorted(levels).clip(max=self.pmf.size - 1)]

    def risk_measures(self, level, step, deductible):
        """None where the level is too near either end of the atom at `step` to tell."""
        at = self.probabilities(step)
        (sf, doubt), mass, tail = at["sf"], at["mass"][0], 1 - level
        margin = 3 * doubt + 1e-10 * min(level, tail) + 1e-15
        if not sf + margin < tail < sf + mass - margin:
            return None
        x, (premium, premium_doubt) = step * self.unit, self.layer(step)["premium"]
        miss = 4e-15 * (x + deductible)
        return {"value_at_risk": (x, miss), "tail_value_at_risk": (x + premium / tail, premium_doubt / tail + miss)}

    def truths(self, portfolio, steps, levels, deductible=0):
        """At points given in units, and at these VaR levels and one inside each of the first two atoms asked."""
        known = [self.probabilities(step) | self.layer(step) for step in steps]
        points = [float(step * self.unit) for step in steps]
        yield from list(questions(portfolio, points, known))[:2]
        width = max(steps[-1] - steps[-2], steps[-1] / 7)
        body = {"portfolio": portfolio, "retentions": points[:2], "limit": float(width * self.unit)}
        yield Truth("/v1/stop-loss", body, [self.layer(step, width) for step in steps[:2]])
        inside = [at["cdf"][0] - 0.3 * at["mass"][0] for at in known if at["mass"][0] > 1e-9]
        levels = sorted(map(float, [*levels, *inside[:2]]))
        found = zip(levels, self.quantiles(levels), strict=True)
        rows = {level: row for level, step in found if (row := self.risk_measures(level, step, deductible))}
        if rows:
            yield Truth("/v1/value-at-risk", {"portfolio": portfolio, "levels": list(rows)}, list(rows.values()))
