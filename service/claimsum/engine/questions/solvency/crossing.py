"""Closing in on a crossing, until a cap just below it is solvent for certain and one just above it is not.

It is the secant method, but each trial is aimed a margin to one side of the crossing. So the last two trials are the
proof of the answer's error, and none is spent on the crossing itself, where the sign of the deficit cannot be told.
Where the law cannot give the digits asked for, each trial is at its costliest, so the error is taken from the slope.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from claimsum.engine.questions.solvency.trial import Trial

_ALLOWED = 0.3  # the error asked of a trial, as a share of the deficit at the margin: more is cheaper, and less sure
_CLEAR = 1.5  # a margin is at least so many times the law's own error
_NEAR = 4.0  # within so many times that error of the crossing, another trial would add little
_LOCAL = 2e-3  # the share of the cap over which a slope is trusted
_MOST_TRIALS = 200  # bisection alone needs fewer

Probe: TypeAlias = Callable[[float, float], Trial]  # of a cap, with the error allowed in its deficit


class Crossing(NamedTuple):
    """`cap` is the best guess between a solvent trial and an insolvent one, and `slope` the deficit's there."""

    low: Trial
    high: Trial
    cap: float
    slope: float
    blur: float = 0.0  # the margin that the law's own error forces

    @classmethod
    def between(cls, low: Trial, high: Trial) -> "Crossing":
        slope = (high.deficit - low.deficit) / (high.cap - low.cap)
        return cls(low, high, low.cap - low.deficit / slope, slope)


def close_in(
    probe: Probe, found: Crossing, margin_of: Callable[[Crossing], float], first: Trial | None = None
) -> Crossing:
    """Narrow until both ends are within two margins of the cap.

    With a `first` trial, the crossing given is only a forecast: its ends fence the search in, and its slope starts it.
    """
    tried = [first] if first else [found.low, found.high]
    found = _informed(found, tried) if first else found
    failures = unsure = 0
    for _ in range(_MOST_TRIALS):
        low, high, cap, slope, blur = found
        margin = max(margin_of(found), blur)
        if max(cap - low.cap, high.cap - cap) <= 2 * margin:
            break
        if settled := _settled(found, tried[-1], margin_of(found)):
            return settled
        aim = cap - margin if cap - low.cap > high.cap - cap else cap + margin
        trial = probe(_fallback(found, tried) if failures % 2 else aim, _ALLOWED * margin * slope)
        closer = abs(trial.deficit) < min((abs(other.deficit) for other in tried), default=math.inf) / 2
        failures = 0 if closer else failures + 1
        tried.append(trial)
        if not (trial.is_solvent or trial.is_insolvent):
            found = found._replace(blur=max(blur, _CLEAR * trial.noise / slope, 2 * margin * (unsure > 0)))
            failures, unsure = 0, unsure + 1
        found = _informed(found, tried)
    return found


def _settled(found: Crossing, trial: Trial, margin: float) -> Crossing | None:
    """The crossing by the slope alone, if the trial is about as near as a law that cannot meet the margin can tell."""
    blur = _CLEAR * trial.noise / found.slope
    if not (trial.is_at_limit and blur > 2 * margin and abs(trial.deficit) <= _NEAR * trial.noise):
        return None
    cap, reach = trial.cap - trial.deficit / found.slope, blur + abs(trial.deficit) / found.slope / 2
    low = found.low if found.low.cap > cap - reach else trial._replace(cap=cap - reach)
    high = found.high if found.high.cap < cap + reach else trial._replace(cap=cap + reach)
    return Crossing(low, high, cap, found.slope, reach) if low.cap <= cap <= high.cap and reach < _LOCAL * cap else None


def _informed(found: Crossing, tried: list[Trial]) -> Crossing:
    """By the latest trial. The secant goes through the two nearest to a deficit of 0 that noise does not confuse."""
    low = tried[-1] if tried[-1].is_solvent else found.low
    high = tried[-1] if tried[-1].is_insolvent else found.high
    slope = found.slope
    best, *others = sorted(tried, key=lambda trial: (abs(trial.deficit), -trial.cap))
    for other in others:
        if abs(other.deficit - best.deficit) > 4 * (other.noise + best.noise) and other.cap != best.cap:
            rise = (other.deficit - best.deficit) / (other.cap - best.cap)
            slope = rise if rise > 0 else slope
            break
    cap = best.cap - best.deficit / slope
    return Crossing(low, high, cap if low.cap <= cap <= high.cap else _middle(low, high), slope, found.blur)


def _fallback(found: Crossing, tried: list[Trial]) -> float:
    """Where the secant gains nothing, bisect; but stride out by degrees towards an end that is far away."""
    middle, last = _middle(found.low, found.high), tried[-1].cap
    stride = 4 * abs(last - tried[-2].cap)
    return min(max(middle, last - stride), last + stride)


def _middle(low: Trial, high: Trial) -> float:
    return low.cap * math.sqrt(high.cap / low.cap)
