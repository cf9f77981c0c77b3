"""A portfolio known by its moments alone."""

import math
from types import SimpleNamespace

from claimsum.engine import checks
from claimsum.engine.checks import Domain
from claimsum.engine.models.portfolios.base import Portfolio


class Moments(Portfolio):
    """S known by its moments alone, for the moment approximations. Give `sd` or `variance`."""

    model = "moments"

    def __init__(
        self,
        mean: float,
        sd: float | None = None,
        skewness: float | None = None,
        excess_kurtosis: float | None = None,
        *,
        variance: float | None = None,
    ) -> None:
        given = SimpleNamespace(sd=sd, variance=variance, skewness=skewness, excess_kurtosis=excess_kurtosis)
        checks.one_form(given, ("sd",), ("variance",))
        checks.AMOUNT.check(mean, "mean")
        checks.check_fields(
            given,
            sd=checks.SCALE,
            variance=Domain(1e-120, 1e120, "positive, from 1e-120 to 1e120"),
            skewness=Domain(-1e6, 1e6, "from -1e6 to 1e6"),
            excess_kurtosis=Domain(-2, 1e15, "from -2 to 1e15"),
        )
        k2 = variance or checks.given(sd) ** 2
        k3 = math.nan if skewness is None else skewness * k2 * math.sqrt(k2)
        self._cumulants = float(mean), float(k2), k3, math.nan if excess_kurtosis is None else excess_kurtosis * k2 * k2

    @property
    def cumulants(self) -> tuple[float, float, float, float]:
        return self._cumulants

    def __repr__(self) -> str:
        return f"Moments({self.mean!r}, {self.sd!r}, {self.skewness!r}, {self.excess_kurtosis!r})"
