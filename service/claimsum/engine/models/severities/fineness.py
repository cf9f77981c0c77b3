"""How closely the rows of a book are followed, by their number."""

import math
from typing import NamedTuple


class Fineness(NamedTuple):
    """A long book gives up digits, for time that grows no faster than its rows."""

    rows: float  # the most for which it is chosen
    points: int  # of the rule on each segment
    tolerance: float  # of the pooled survival function, relatively
    octaves: int  # below the typical claim, down to which a singular density is followed
    tail: float  # the share of a row's probability that may be left out, at its far end
    least_cdf: float  # down to which the cdf is held to the tolerance too

    @staticmethod
    def for_rows(rows: int) -> "Fineness":
        return next(fineness for fineness in _FINENESS if rows <= fineness.rows)


_FINENESS = (
    Fineness(400, 14, 1e-11, 36, 1e-60, 1e-30),
    Fineness(5_000, 12, 1e-9, 28, 1e-40, 1e-6),
    Fineness(25_000, 10, 3e-8, 20, 1e-24, 1.0),
    Fineness(200_000, 10, 3e-7, 9, 1e-20, 1.0),
    Fineness(math.inf, 8, 2e-5, 6, 1e-16, 1.0),
)
