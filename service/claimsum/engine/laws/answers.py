"""What every answer carries beside its values, and the one place that decides whether they were accurate enough."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from claimsum.engine.errors import Notice
from claimsum.engine.laws.law import Estimate, Law
from claimsum.engine.numerics.arrays import Array

NEGLIGIBLE = 1e-280  # an error this small is where a double ends, not a want of accuracy


@dataclass(frozen=True, kw_only=True)
class Answer:
    """`method` is the one that ran, and `error_estimate` gives an absolute error by the value's name, if it has any."""

    method: str
    step: float | None = None
    error_estimate: Mapping[str, Any] | None = None
    warnings: tuple[Notice, ...] = ()


def report(
    law: Law,
    estimates: Mapping[str, Estimate],
    notices: Iterable[Notice] = (),
    *,
    scalar: bool = False,
    floors: Mapping[str, Array] | None = None,
) -> dict[str, Any]:
    """The fields of an `Answer` and its values. `floors` are absolute errors that count as accurate too."""
    errors = {name: error for name, (_, error) in estimates.items() if error is not None}
    values = {name: estimate.value for name, estimate in estimates.items()}
    warnings = [*law.warnings, *notices]
    if law.tolerance is not None and errors:
        allowed = law.tolerance * np.abs([values[name] for name in errors])
        for row, name in enumerate(errors if floors else ()):
            allowed[row] += floors[name] if floors and name in floors else 0.0
        accurate = np.array(list(errors.values())) <= np.fmax(allowed, NEGLIGIBLE)
        if not accurate.all():
            missed = [name for name, row in zip(errors, accurate, strict=True) if not row.all()]
            warnings.append(_inaccurate(missed, law.tolerance))
            errors = {name: np.fmin(error, 1e300) for name, error in errors.items()}
    if scalar:
        values, errors = ({name: array.item() for name, array in table.items()} for table in (values, errors))
    return dict(values, method=law.method, step=law.step, error_estimate=errors or None, warnings=tuple(warnings))


def _inaccurate(names: list[str], tolerance: float) -> Notice:
    return Notice(
        "accuracy_not_reached",
        f"Not every {' and '.join(names)} is known to within the tolerance of {tolerance:g}. "
        "The error_estimate beside each value still bounds its error.",
    )


def mass_floor(cdf: Array, sf: Array) -> Array:
    """An absolute error that counts as accurate for a mass, which is often 0 or next to nothing beside its tail."""
    return np.asarray(np.minimum(1e-7 * np.minimum(cdf, sf), 1e-12) + NEGLIGIBLE)


def infinite(like: Estimate) -> Estimate:
    """A value that is infinite for certain."""
    return Estimate(np.full(like.value.size, math.inf), None if like.error is None else np.zeros(like.value.size))


def infinite_notice(what: str, tail_index: float) -> Notice:
    return Notice(
        "infinite_moment",
        f"{what} infinite: a severity has tail index {tail_index:g}, so moments of that order and above do not exist. "
        "A limit makes them finite.",
    )
