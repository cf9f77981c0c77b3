"""The parts of a comparison. What is infinite is `inf`, and what is undefined NaN."""

from dataclasses import dataclass

from claimsum.engine.errors import Notice
from claimsum.engine.questions.comparison.criterion import Judged, Verdict


@dataclass(frozen=True)
class ComparedCover:
    retention: float
    retention_sd: float
    premium: Judged
    variance: Judged


@dataclass(frozen=True)
class ComparedLevel:
    level: float
    value_at_risk: Judged
    tail_value_at_risk: Judged


@dataclass(frozen=True)
class ComparedPoint:
    x: float
    cdf: Judged
    sf: Judged


@dataclass(frozen=True)
class ComparedMethod:
    """`verdicts` are by quantity: "premium", "variance" and "value_at_risk"."""

    method: str
    step: float | None
    stop_loss: list[ComparedCover]
    value_at_risk: list[ComparedLevel]
    distribution: list[ComparedPoint]
    verdicts: dict[str, Verdict]
    warnings: tuple[Notice, ...]
    computed_by: tuple[str, ...] = ()


@dataclass(frozen=True)
class ExactValues:
    """Rows as the single questions give them, with the criterion's `allowed_error`."""

    stop_loss: list[dict[str, object]]
    value_at_risk: list[dict[str, object]]
    distribution: list[dict[str, object]]


@dataclass(frozen=True)
class Unanswered:
    method: str
    code: str
    reason: str


@dataclass(frozen=True)
class Comparison:
    """`rule_of_thumb` and `best` name a method for each quantity, as `verdicts` has them, or None.

    `computed_by` is that of the exact values; each method has its own.
    """

    exact: ExactValues
    methods: list[ComparedMethod]
    unanswered: list[Unanswered]
    rule_of_thumb: dict[str, str | None]
    best: dict[str, str | None]
    warnings: tuple[Notice, ...]
    computed_by: tuple[str, ...] = ()
