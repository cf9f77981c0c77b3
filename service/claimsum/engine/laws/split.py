"""What a method returns for an allocation."""

from typing import NamedTuple

from claimsum.engine.laws.law import Estimate, Law, Quantiles


class Split(NamedTuple):
    """The total's law and quantiles at one level, and then an entry for each part.

    A value that is infinite or undefined may be anything here. `variance_shares` is None if a closed form gives them.
    """

    law: Law
    total: Quantiles
    contributions: Estimate
    standalone: Quantiles
    variance_shares: Estimate | None
    computed_by: tuple[str, ...]
