"""Input that is valid, and is answered as it stands, but is probably in the wrong units."""

import math

from claimsum.engine.errors import Notice
from claimsum.engine.models.portfolios.base import Portfolio

_NEGLIGIBLE_CAPITAL = 1e-3  # of the risk premium, which is what a capital in thousands comes to at most
_NEGLIGIBLE_SDS = 0.01  # a very large book needs little capital beside its premium, but not beside its sd
_STEEP_FACTOR = 5.0  # a remote layer is often loaded by 100% or 300%


def probability_slips(probability: float) -> tuple[Notice, ...]:
    if probability < 0.5:
        return ()
    return _unusual(
        f"insolvency_probability is {probability:g}, so insolvency is accepted {100 * probability:g}% of the time. "
        f"Send {1 - probability:.10g} if you meant a confidence level, or {probability / 100:g} for {probability:g}%."
        if probability > 0.5
        else "insolvency_probability is 0.5, so insolvency is accepted half the time. Send 0.005 for 0.5%."
    )


def loading_slips(loading: float) -> tuple[Notice, ...]:
    if loading < 1:
        return ()
    multiplier = f", or {loading - 1:.10g} to charge {loading:g} times the risk premium" if 1 < loading < 2 else ""
    return _unusual(f"{_as_percentage('loading', loading)}{multiplier}.")


def factor_slips(principle: str, factor: float) -> tuple[Notice, ...]:
    """The variance principle's factor is per unit of money, so no size is unusual."""
    if factor < _STEEP_FACTOR or principle == "variance":
        return ()
    base = "net premium" if principle == "expected_value" else "standard deviation"
    return _unusual(f"{_as_percentage('factor', factor, base)}.")


def capital_slips(capital: float, risk_premium: float, portfolio: Portfolio | None = None) -> tuple[Notice, ...]:
    if not 0 < capital < _NEGLIGIBLE_CAPITAL * risk_premium < math.inf:
        return ()
    if portfolio is not None and capital > _NEGLIGIBLE_SDS * portfolio.sd:
        return ()
    return _unusual(
        f"capital is {capital:g}, which is next to nothing beside the risk premium of {risk_premium:g}. "
        "Send it in the same unit as the claims: not in thousands or millions, and not as a ratio."
    )


def _as_percentage(name: str, value: float, base: str = "risk premium") -> str:
    return f"{name} is {value:g}, which adds {100 * value:g}% of the {base}. Send {value / 100:g} for {value:g}%"


def _unusual(message: str) -> tuple[Notice, ...]:
    return (Notice("unusual_input", message),)
