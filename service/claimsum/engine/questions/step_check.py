"""Whether a lattice method's step has moved the values asked for. No rule on the step alone can tell, since a remote
premium or a small capital magnifies any shift; so the same question is put to the exact method, loosely."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from claimsum.engine.errors import ClaimsumError, Notice
from claimsum.engine.laws.answers import NEGLIGIBLE, Answer
from claimsum.engine.methods.base import as_method
from claimsum.engine.methods.exact import Exact
from claimsum.engine.methods.lattice.method import LatticeMethod
from claimsum.engine.models.portfolios.base import ClaimsModel
from claimsum.engine.numerics.units import Unit

_MATERIAL = 0.01  # the share by which a step may move a value without a warning
_REFERENCE = Exact(1e-3)

_P = ParamSpec("_P")
_A = TypeVar("_A", bound=Answer)


def step_checked(*names: str) -> Callable[[Callable[_P, _A]], Callable[_P, _A]]:
    """For a question with a `portfolio` and a `method`, whose answer has the values named."""

    def decorate(question: Callable[_P, _A]) -> Callable[_P, _A]:
        @wraps(question)
        def ask(*args: _P.args, **kwargs: _P.kwargs) -> _A:
            answer = question(*args, **kwargs)
            if answer.step is None:
                return answer
            asked = inspect.signature(question).bind(*args, **kwargs).arguments
            notices = _notices(question, asked, answer, names) if _may_have_moved(asked, answer) else ()
            return replace(answer, warnings=(*answer.warnings, *notices))

        return ask

    return decorate


def _may_have_moved(asked: dict[str, Any], answer: Answer) -> bool:
    """`down` and `up` are bounds, which are meant to move the values. A retention is a claim amount of its own."""
    method, portfolio = as_method(asked["method"]), asked["portfolio"]
    if not isinstance(method, LatticeMethod) or method.discretization in ("down", "up") or not answer.step:
        return False
    assert isinstance(portfolio, ClaimsModel)
    unit, claims = Unit.of(answer.step), portfolio.structure.claims
    return hasattr(answer, "ceded_premium") or any(c.pieces or (unit.steps(c.amounts) % 1).any() for c in claims)


def _notices(
    question: Callable[..., Answer], asked: dict[str, Any], answer: Answer, names: tuple[str, ...]
) -> list[Notice]:
    try:
        exact = question(**asked | {"method": _REFERENCE})
    except ClaimsumError as error:
        return [Notice("accuracy_not_reached", f"The step could not be checked against the exact method: {error}")]
    shifts = {name: _shift(answer, exact, name) for name in names}
    moved = [f"{name} by {_in_words(shift)}" for name, shift in shifts.items() if shift]
    message = (
        f"The step of {answer.step:g} moves {', '.join(moved)}, against the claims before discretizing. "
        "Use the exact method, which needs no step, or send a smaller one."
    )
    return [Notice("accuracy_not_reached", message)] if moved else []


def _shift(answer: Answer, exact: Answer, name: str) -> float:
    """The largest relative gap, of those that are material beyond both answers' own errors."""
    found, true = getattr(answer, name), getattr(exact, name)
    if found is None or true is None:
        return 0.0 if found is true else math.inf
    doubt = sum((one.error_estimate or {}).get(name, 0.0) for one in (answer, exact)) + NEGLIGIBLE
    gaps, sizes = np.atleast_1d(np.abs(found - true), np.abs(true))
    return float((gaps / sizes)[gaps > _MATERIAL * sizes + doubt].max(initial=0.0))


def _in_words(share: float) -> str:
    return "over 1,000%" if share > 10 else f"up to {100 * share:.{1 if share < 0.1 else 0}f}%"
