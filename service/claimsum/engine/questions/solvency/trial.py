"""One cap tried, and what it shows for certain about other caps.

Raising the cap from a to M raises no claim by more than the factor M / a. So VaR rises with the cap, but no faster
than in proportion to it. The funds rise too, and are concave in the cap.
"""

import math
from typing import NamedTuple


class Trial(NamedTuple):
    cap: float
    deficit: float  # VaR less the funds: capital needed, less capital held
    value_at_risk: float
    noise: float  # of the deficit
    shift: float = 0.0  # by how much the method may have moved a claim; infinite if it does not follow the claims
    is_at_limit: bool = False  # the law could not be as precise as was asked

    @property
    def funds(self) -> float:
        return self.value_at_risk - self.deficit

    @property
    def is_solvent(self) -> bool:
        """For certain. A deficit of exactly 0 is a tie, which is solvent."""
        return self.deficit + self.noise <= 0 or not self.deficit

    @property
    def is_insolvent(self) -> bool:
        """For certain."""
        return self.deficit > self.noise


def solvent_from(trial: Trial) -> bool:
    """Whether every higher cap is solvent: one that is already above the VaR adds to the funds alone."""
    return trial.is_solvent and trial.value_at_risk + trial.noise + trial.shift < trial.cap


def solvent_between(low: Trial, high: Trial) -> bool:
    """Whether every cap between two is solvent. At worst, VaR rises as fast as it can until it reaches `high`'s."""
    shift = max(low.shift, high.shift)
    if not (low.is_solvent and high.is_solvent and shift < math.inf):
        return False
    least, most = low.value_at_risk + low.noise, high.value_at_risk + high.noise
    reached = (low.cap - shift) * most / least - shift if least > 0 else low.cap
    share = min(max((reached - low.cap) / (high.cap - low.cap), 0.0), 1.0)
    return most <= low.funds + share * (high.funds - low.funds)
