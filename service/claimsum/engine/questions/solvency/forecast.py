"""What four cumulants foretell of the deficit at each cap, so that the law itself need be solved only near a crossing.

The forecast is the Cornish-Fisher expansion, with a band that is narrow for many mild claims, and grows without bound
as they get few or skewed. Nothing rests on it unless a real trial falls within the band.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import special

from claimsum.engine.models.portfolios.base import ClaimsModel
from claimsum.engine.questions.solvency.crossing import Crossing, close_in
from claimsum.engine.questions.solvency.scan import first_crossing
from claimsum.engine.questions.solvency.trial import Trial

_LUMPS = 0.9  # times the root of |kurtosis| + skewness^2, it covers half the gap between the atoms of equal claims
_WILD = 10.0  # beyond this |kurtosis| + skewness^2 the expansion tells nothing
_SHARP = 0.5  # a crossing that the band confines to this share of the cap is taken to be the only one there
_VAGUE = 6.0  # one that it leaves this loose is not worth a trial
_FARTHEST = 16.0  # nor is one so many times above the last cap that is safe
_FENCE = 2.0  # how many times the forecast crossing the real one may be
_AIM = 1e-3  # the relative margin of a forecast crossing, which is about as well as it foretells the real one


class Outlook(NamedTuple):
    """Every cap up to `safe` should be solvent; all caps, if it is infinite. Trials at the `witnesses` test that."""

    safe: float
    witnesses: tuple[float, ...]
    crossing: Crossing | None = None  # the first, if the forecast has a view of it


class Forecast:
    def __init__(self, retained: Callable[[float], ClaimsModel], funds: Callable[[float], float], tail: float) -> None:
        """`retained` is by cap, `funds` by risk premium, and `tail` is the probability of insolvency."""
        self._retained, self._funds, self._tail = retained, funds, tail
        self._normal = -float(special.ndtri(tail))
        self._known: dict[float, Trial] = {}

    def likely(self, cap: float) -> Trial:
        """With the band as its noise."""
        if cap not in self._known:
            retained = self._retained(cap)
            centre, band = self._standard_quantile(retained) if retained.sd else (0.0, 0.0)
            var, premium = retained.mean + centre * retained.sd, retained.mean
            noise = band * retained.sd + 1e-12 * premium
            self._known[cap] = Trial(cap, var - self._funds(premium), var, noise)
        return self._known[cap]

    def worst(self, cap: float) -> Trial:
        """The upper edge of the band."""
        _, deficit, var, band, *_ = self.likely(cap)
        return Trial(cap, deficit + band, var + band, 0.0)

    def miss(self, trial: Trial) -> float:
        """How far a real trial is from the middle of the band, beyond its own error."""
        return abs(trial.deficit - self.likely(trial.cap).deficit) - trial.noise

    def foresaw(self, trial: Trial) -> bool:
        return self.miss(trial) <= self.likely(trial.cap).noise

    def outlook(self, start: float, top: float) -> Outlook | None:
        """From a cap that is small enough for all below it to be solvent if it is. None if even that is in doubt."""
        if not self.worst(start).is_solvent:
            return None
        bracket = first_crossing(self.worst, self.worst(start), top)
        if bracket is None:
            return Outlook(math.inf, (max(self._known, key=lambda cap: self.worst(cap).deficit),))
        safe = self.likely(bracket[0].cap)
        crossing = self._crossing(safe, min(top, _FARTHEST * safe.cap))
        return Outlook(safe.cap, *((self._witnesses(safe, crossing), crossing) if crossing else ((safe.cap,), None)))

    def _crossing(self, safe: Trial, top: float) -> Crossing | None:
        """Of the band's middle, if that rises to it steadily."""

        def middle(cap: float, allowed: float = 0.0) -> Trial:
            return self.likely(cap)._replace(noise=0.0)

        low = high = middle(safe.cap)
        while high.deficit <= 0:
            low, high = high, middle(min(2 * high.cap, top))
            if high.deficit <= low.deficit:
                return None
        found = close_in(middle, Crossing.between(low, high), lambda at: _AIM * at.cap)
        if self.likely(found.low.cap).noise > _VAGUE * found.cap * found.slope:
            return None
        return found._replace(low=safe, high=high._replace(cap=_FENCE * found.cap))

    def _witnesses(self, safe: Trial, crossing: Crossing) -> tuple[float, ...]:
        """None if the band confines the crossing closely, and otherwise a cap in each octave from `safe` up to it."""
        reach = self.likely(min(self._known, key=lambda cap: abs(cap - crossing.cap))).noise / crossing.slope
        octaves = 0 if reach < _SHARP * crossing.cap else max(math.floor(math.log2(crossing.cap / safe.cap)), 1)
        return tuple(crossing.cap * (safe.cap / crossing.cap) ** (n / (octaves + 1)) for n in range(1, octaves + 1))

    def _standard_quantile(self, retained: ClaimsModel) -> tuple[float, float]:
        """The middle and the half-width of the band for (VaR - mean) / sd, cut to Cantelli's and Markov's bounds."""
        y, g, e, tail = self._normal, retained.skewness, retained.excess_kurtosis, self._tail
        lowest, highest = (
            -math.sqrt(tail / (1 - tail)),
            min(math.sqrt((1 - tail) / tail), ((3 + abs(e)) / tail) ** 0.25, 1e100),
        )
        shape, depth = abs(e) + g * g, max(abs(y), 2.0)
        jump = (shape / min(tail, 1 - tail)) ** 0.25  # a larger one that mattered would show in the kurtosis
        if shape < _WILD:
            centre = y + g * (y * y - 1) / 6 + e * y * (y * y - 3) / 24 - g * g * y * (2 * y * y - 5) / 36
            lumps = _LUMPS * math.sqrt(shape)
            band = min(shape * depth**3 / 24 * math.expm1(min(depth * jump / 6, 99)), jump + shape * depth**3) + lumps
            if centre - band < highest and centre + band > lowest:
                lowest, highest = max(lowest, centre - band), min(highest, centre + band)
        return (lowest + highest) / 2, (highest - lowest) / 2
