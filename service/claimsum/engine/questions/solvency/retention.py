"""The retention M: the largest cap on each claim such that the retained portfolio is solvent at every cap up to it."""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine import checks
from claimsum.engine.budget import spend
from claimsum.engine.errors import NoSolution, Notice
from claimsum.engine.laws.answers import Answer, infinite_notice, report
from claimsum.engine.laws.law import Estimate, Law, Levels
from claimsum.engine.methods.base import Method, RetainedLaws, as_method, law_of
from claimsum.engine.models.portfolios.base import ClaimsModel, Portfolio
from claimsum.engine.numerics.arrays import quietly
from claimsum.engine.questions.solvency.capital import LOADING, MEAN_NOISE, solvency_level
from claimsum.engine.questions.solvency.crossing import Trial, first_crossing, solve

_NO_CAP = Notice("no_reinsurance_needed", "The capital is enough at every cap, so no retention is needed.")
_CONSTANT = Notice("infinite_moment", "The retained total is constant, so its skewness is undefined.")
_SMALLEST_CAP = 1e-50


@dataclass(frozen=True)
class Retention(Answer):
    """All but `ceded_premium` describe the retained portfolio. `retention` and `k` are None if no cap is needed."""

    risk_premium: float
    skewness: float
    ceded_premium: float
    retention: float | None = None
    k: float | None = None


@dataclass
class _Question:
    portfolio: ClaimsModel
    laws: RetainedLaws
    level: Levels
    loading: float
    capital: float
    law: Law | None = None  # of the latest trial
    has_error: bool = False

    def attempt(self, cap: float, allowed: float | None = None) -> Trial:
        spend()
        retained = self.portfolio.capped(cap)
        self.law = law = self.laws(retained, cap)
        funds = self.capital + (1 + self.loading) * retained.mean

        def precision(var: np.ndarray) -> np.ndarray:
            rough = 1e-3 * np.abs(var - funds) + (law.tolerance or 0.0) * var
            return np.asarray(rough if allowed is None else np.full(1, allowed))

        (var,), error = law.value_at_risk(self.level, precision)
        self.has_error = error is not None
        noise = MEAN_NOISE * (abs(funds) + abs(var))
        deficit = float(var - funds)
        return Trial(
            cap, deficit * (abs(deficit) > noise), float(var), noise + (0.0 if error is None else error.item())
        )

    def solvent_start(self, top: float) -> Trial:
        """A trial below which every cap is solvent: even its VaR, which rises with the cap, is within the capital."""
        claims = max(self.portfolio.structure.expected_claims, 1.0)
        if self.capital < 0:
            raise NoSolution("With a negative capital even the smallest retention is insolvent. Raise the capital.")
        if self.capital == 0:  # so small a cap is reached by nearly every claim, and the need is in proportion to it
            trial = self.attempt(max(1e-9 * min(top, _typical_claim(self.portfolio)), _SMALLEST_CAP))
        else:
            trial = self.attempt(max(min(self.capital / (1.5 * claims + 5), top), _SMALLEST_CAP))
            while trial.value_at_risk > self.capital and trial.cap > _SMALLEST_CAP:
                trial = self.attempt(max(trial.cap * self.capital / trial.value_at_risk / 2, _SMALLEST_CAP))
        if trial.deficit > 0:
            raise NoSolution("Even the smallest retention is insolvent. Raise the capital or the loading.")
        return trial


@quietly
def maximum_retention(
    portfolio: Portfolio,
    *,
    insolvency_probability: float,
    loading: float,
    capital: float,
    method: Method | str = "exact",
) -> Retention:
    """The largest cap M on each claim payment that the capital supports, the retained book earning its own premium."""
    level = solvency_level(insolvency_probability)
    LOADING.check(loading, "loading")
    checks.POINT.check(capital, "capital")
    checks.check_kind(portfolio, Portfolio, "portfolio")
    if not isinstance(portfolio, ClaimsModel):
        law_of(portfolio, method, "value_at_risk")
        raise NoSolution(
            "Moments do not say what a cap on each claim does. Describe the claims, or use the closed form."
        )
    return as_method(method).search_caps(
        portfolio, lambda laws: _search(_Question(portfolio, laws, level, loading, capital))
    )


def _search(question: _Question) -> Retention:
    claims = question.portfolio.structure.claims
    top = min(max((payment.support[1] for payment in claims), default=0.0), checks.LARGEST_AMOUNT)
    bracket = first_crossing(question.attempt, question.solvent_start(top), top)
    return _uncapped(question) if bracket is None else _at_crossing(question, *bracket)


def _at_crossing(question: _Question, low: Trial, high: Trial) -> Retention:
    assert question.law is not None
    tolerance = question.law.tolerance
    accuracy = max(1e-5 * (tolerance or 1e-5), 1e-14)  # a small ceded premium magnifies the cap's error
    slope = (high.deficit - low.deficit) / (high.cap - low.cap)
    allowed = 0.02 * (tolerance or 0.0) * low.cap * slope
    cap = solve(lambda cap: question.attempt(cap, allowed), low, high, accuracy)
    at = question.attempt(cap, allowed)
    law, values = question.law, _retained(question.portfolio, cap)
    estimates = {name: Estimate(np.array([value])) for name, value in values.items()}
    if question.has_error:
        doubt = (abs(at.deficit) + at.noise) / slope + accuracy * cap
        if tolerance is not None:
            doubt = _proven_doubt(question, cap, 2 * doubt, allowed)
        elif doubt > 1e-6 * cap:
            doubt = max(_reach_of_noise(question, at, side * doubt) for side in (-1, 1))
        ends = [_retained(question.portfolio, end) for end in (max(cap - doubt, cap / 1e3), cap + doubt)]
        for name, value in values.items():
            error = max(abs(end[name] - value) for end in ends) + 1e-13 * abs(value)
            estimates[name] = Estimate(np.array([value]), np.array([error if math.isfinite(value) else 0.0]))
    notices = [_CONSTANT] if math.isnan(values["skewness"]) else []
    if math.isinf(values["ceded_premium"]):
        notices.append(infinite_notice("The ceded premium is", question.portfolio.structure.tail_index))
    return Retention(**report(law, estimates, notices, scalar=True))


def _proven_doubt(question: _Question, cap: float, doubt: float, allowed: float) -> float:
    """Widen `doubt` until a cap that much lower is solvent for certain, and one that much higher is not."""
    while doubt < cap / 2:
        below, above = question.attempt(cap - doubt, allowed), question.attempt(cap + doubt, allowed)
        if below.deficit + below.noise * bool(below.deficit) <= 0 < above.deficit - above.noise:
            break
        doubt *= 4
    return doubt


def _reach_of_noise(question: _Question, at: Trial, step: float) -> float:
    """How far the cap must move, in the direction of `step`, for the deficit to change by its own error."""
    for _ in range(6):
        step = max(step, -0.999 * at.cap)
        change = (question.attempt(at.cap + step).deficit - at.deficit) * math.copysign(1, step)
        factor = min((abs(at.deficit) + at.noise) / change, 4.0) if change > 0 else 4.0
        step *= factor
        if 0.7 < factor < 1.2:
            break
    return abs(step)


def _retained(portfolio: ClaimsModel, cap: float) -> dict[str, float]:
    retained = portfolio.capped(cap)
    claims = [(payment.cumulants, expected) for payment, expected in retained.structure.claims.items()]
    square = sum(expected * (claim.d2 + claim.d1**2) for claim, expected in claims)
    over = [(payment.under_terms(deductible=cap), expected) for payment, expected in portfolio.structure.claims.items()]
    ceded = sum(expected * payment.cumulants.d1 for payment, expected in over)
    return {
        "retention": cap,
        "risk_premium": retained.mean,
        "skewness": retained.skewness,
        "k": float(square / (cap * retained.mean)),
        "ceded_premium": float(ceded) if math.isfinite(portfolio.mean) else math.inf,
    }


def _uncapped(question: _Question) -> Retention:
    assert question.law is not None
    portfolio, notices = question.portfolio, [_NO_CAP]
    if portfolio.structure.tail_index <= 3:
        what = "The risk premium is" if math.isinf(portfolio.mean) else "The third moment, behind the skewness, is"
        notices.append(infinite_notice(what, portfolio.structure.tail_index))
    elif math.isnan(portfolio.skewness):
        notices.append(_CONSTANT)
    values = {"risk_premium": portfolio.mean, "skewness": portfolio.skewness, "ceded_premium": 0.0}
    errors = {name: 1e-13 * abs(value) if math.isfinite(value) else 0.0 for name, value in values.items()}
    estimates = {
        name: Estimate(np.array([value]), np.array([errors[name]]) if question.has_error else None)
        for name, value in values.items()
    }
    return Retention(**report(question.law, estimates, notices, scalar=True))


def _typical_claim(portfolio: ClaimsModel) -> float:
    scales = [piece.scale for payment in portfolio.structure.claims for piece in payment.pieces]
    amounts = [payment.amounts[payment.amounts > 0] for payment in portfolio.structure.claims]
    return min([*scales, *(float(some[0]) for some in amounts if some.size)], default=1.0)
