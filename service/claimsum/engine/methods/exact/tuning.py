"""The constants that several strategies share, and the ration of work. Each says what it trades."""

from typing import Literal, TypeAlias

import numpy as np

from claimsum.engine.numerics.arrays import EPS, Array

# Tilt times period on a damped contour. Aliasing is exp(-DAMPING), and rounding grows by exp(DAMPING / periods).
DAMPING = 35.0
DEPTH = 38.0  # e-folds below the largest term at which one is dropped: deeper costs nodes, and shallower shows
FAINT = 1e-17  # a share of the tilted law that is lost in rounding
FEW_CLAIMS = 30  # up to here an absolute rounding error in a claim's transform does no harm, and is cheaper
DRIFT = 8 * EPS  # the relative rounding error of a claim's mean, which adds up over the claims and shifts S
INPUT_NOISE = 4e-14  # the relative error that special functions and rounded parameters may bring

# An atom at which the cdf ties with a level has reached it. So VaR(cdf(k)) is k, however cdf(k) was rounded.
TIE = 2e-11  # of the smaller tail
_TIE_FLOOR = 2e-12, 1e-6  # a tie is also this wide absolutely, as a cdf's rounding is, up to this share of the tail
TIE_DOUBT = 1e-9  # a cdf known no better than this share of the tail may tie, but the next atom stays in the error
CLEAR_ATOM = 8  # times the width of a tie, for a mass to count as an atom


def tie_width(tail: Array) -> Array:
    return np.maximum(TIE * tail, np.minimum(_TIE_FLOOR[0], _TIE_FLOOR[1] * tail))


# Costs are in microseconds of a typical core, but counted and never timed, so a request always gets the same answer.
# A larger ration meets more tolerances, and is slower to give up on those that cannot be met.
_RATIONS = {"general": 2.4e5, "series": 6e5}  # a series has its own: it applies to few laws, and ends up exact on most
_RATION_AN_AMOUNT, _RATION_A_POLICY = 0.5, 5.0  # more for a long table, which takes about this long to read anyway
_TRIFLE = 8e3  # an attempt this cheap is made even past the ration, so that no point is left without an answer
_OVERDRAFT = 1.5e6  # after which trifles stop too
GROUP_CELLS = 1 << 22  # groups of policies times cells on one lattice, for its time and its memory
Ration: TypeAlias = Literal["general", "series"]


class Effort:
    """What one law has spent."""

    def __init__(self, amounts: int, policies: int) -> None:
        self._extra = _RATION_AN_AMOUNT * amounts + _RATION_A_POLICY * policies
        self._spent = dict.fromkeys(_RATIONS, 0.0)

    def affords(self, cost: float, ration: Ration = "general", vital: bool = False) -> bool:
        """Whether an attempt is within its ration, a trifle, or `vital` to a first answer. If so it is counted."""
        within = self._spent[ration] + cost <= _RATIONS[ration] + self._extra
        if not (within or vital or (cost <= _TRIFLE and not self.is_overdrawn)):
            return False
        self._spent[ration] += cost
        return True

    @property
    def is_low(self) -> bool:
        """Whether a fresh start could get no further than the attempts so far have."""
        return self._spent["general"] > 0.4 * (_RATIONS["general"] + self._extra)

    @property
    def is_overdrawn(self) -> bool:
        return sum(self._spent.values()) > _OVERDRAFT + self._extra
