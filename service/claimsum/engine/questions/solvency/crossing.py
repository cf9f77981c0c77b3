"""The first cap at which the capital needed passes the capital held. The need is not monotone in the cap.

Caps are stepped through in ratios of 4, and each step is halved until the need between its ends is plainly clear of
the capital, judged by how far the middle strays from the chord, or until it holds a crossing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import optimize

_FINEST = 1e-4  # the relative width below which a step is no longer searched for a peak
_WIDEST = 4.0


class Trial(NamedTuple):
    cap: float
    deficit: float  # capital needed, less capital held
    value_at_risk: float
    noise: float  # of the deficit


Attempt = Callable[[float], Trial]


def first_crossing(attempt: Attempt, start: Trial, top: float) -> tuple[Trial, Trial] | None:
    """A solvent and an insolvent trial around the first crossing above the solvent `start`, up to the cap `top`."""
    low, ratio = start, _WIDEST
    while low.cap < top:
        high = attempt(min(low.cap * ratio, top))
        if bracket := _search(attempt, low, high, math.inf):
            return bracket
        # Once a single claim can pass the VaR, only slow changes in the moments are left.
        ratio = ratio * ratio if high.cap > 2 * abs(high.value_at_risk) > 0 else _WIDEST
        low = high
    return None


def _search(attempt: Attempt, low: Trial, high: Trial, outer_bend: float) -> tuple[Trial, Trial] | None:
    ratio = high.cap / low.cap
    if ratio < 1 + _FINEST or (high.deficit > 0 and ratio < 1.2):
        return (low, high) if high.deficit > 0 else None
    middle = attempt(low.cap * math.sqrt(ratio))
    share = (middle.cap - low.cap) / (high.cap - low.cap)
    bend = abs(middle.deficit - low.deficit - share * (high.deficit - low.deficit))
    highest = max(low.deficit, middle.deficit, high.deficit)
    if highest <= 0 and (highest + 3 * bend <= 0 or bend <= middle.noise):
        return None
    if outer_bend < math.inf and low.deficit <= 0 < high.deficit and 8 * bend < high.deficit - low.deficit:
        return (low, middle) if middle.deficit > 0 else (middle, high)  # close to a straight line: one crossing
    return _search(attempt, low, middle, bend) or _search(attempt, middle, high, bend)


def solve(attempt: Attempt, low: Trial, high: Trial, tolerance: float) -> float:
    """The crossing within a bracket."""
    known = {low.cap: min(low.deficit, -1e-300), high.cap: high.deficit}

    def deficit(cap: float) -> float:
        return known[cap] if cap in known else attempt(cap).deficit or -1e-300

    return float(optimize.brentq(deficit, low.cap, high.cap, xtol=1e-300, rtol=tolerance, disp=False))
