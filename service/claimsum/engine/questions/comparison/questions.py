"""The questions that every method in a comparison is asked, and how its answers are set against the exact ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from claimsum.engine.errors import Notice
from claimsum.engine.laws.answers import Answer
from claimsum.engine.methods.base import Method
from claimsum.engine.models.portfolios.base import Portfolio
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.questions import measures
from claimsum.engine.questions.comparison.criterion import allowed_at_levels, allowed_at_sds, judge, verdict
from claimsum.engine.questions.comparison.results import (
    ComparedCover,
    ComparedLevel,
    ComparedMethod,
    ComparedPoint,
    ExactValues,
)

NONE = np.empty(0)
_NO_COVERS = measures.StopLoss(NONE, NONE, NONE, NONE, method="")
_NO_POINTS = measures.Distribution(NONE, NONE, NONE, method="")


class Answers(NamedTuple):
    covers: measures.StopLoss
    risks: measures.ValueAtRisk
    points: measures.Distribution

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(dict.fromkeys(notice for answer in self for notice in answer.warnings))

    @property
    def computed_by(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for answer in self for name in answer.computed_by))

    @property
    def values(self) -> Array:
        covers, risks, points = self
        columns = covers.premium, covers.variance, risks.value_at_risk, risks.tail_value_at_risk, points.cdf, points.sf
        return np.concatenate(columns)


@dataclass(frozen=True)
class Questions:
    """`sds` are the retentions on the criterion's scale. There may be no retentions, and no points."""

    portfolio: Portfolio
    retentions: Array
    sds: Array
    levels: Array
    points: Array

    def ask(self, method: Method | str) -> Answers:
        return Answers(
            measures.stop_loss(self.portfolio, self.retentions, method=method) if self.retentions.size else _NO_COVERS,
            measures.value_at_risk(self.portfolio, self.levels, method),
            measures.distribution(self.portfolio, self.points, method) if self.points.size else _NO_POINTS,
        )

    def tabulated(self, exact: Answers) -> ExactValues:
        covers = {"retention": self.retentions, "retention_sd": self.sds, "allowed_error": allowed_at_sds(self.sds)}
        levels = {"level": self.levels, "allowed_error": allowed_at_levels(self.levels)}
        return ExactValues(
            list(_rows(covers, exact.covers, "premium", "variance")),
            list(_rows(levels, exact.risks, "value_at_risk", "tail_value_at_risk")),
            list(_rows({"x": self.points}, exact.points, "cdf", "sf")),
        )

    def compared(self, method: Method, exact: Answers) -> ComparedMethod:
        found, allowed = self.ask(method), allowed_at_sds(self.sds)
        premium = judge(found.covers.premium, exact.covers.premium, allowed)
        variance = judge(found.covers.variance, exact.covers.variance, allowed)
        var = judge(found.risks.value_at_risk, exact.risks.value_at_risk, allowed_at_levels(self.levels))
        tvar = judge(found.risks.tail_value_at_risk, exact.risks.tail_value_at_risk)
        cdf, sf = judge(found.points.cdf, exact.points.cdf), judge(found.points.sf, exact.points.sf)
        return ComparedMethod(
            method.name,
            found.covers.step or found.risks.step,
            list(map(ComparedCover, self.retentions.tolist(), self.sds.tolist(), premium, variance)),
            list(map(ComparedLevel, self.levels.tolist(), var, tvar)),
            list(map(ComparedPoint, self.points.tolist(), cdf, sf)),
            {"premium": verdict(premium), "variance": verdict(variance), "value_at_risk": verdict(var)},
            tuple(notice for notice in found.warnings if notice not in self.portfolio.warnings),
            found.computed_by,
        )


def _rows(asked: dict[str, Array], answer: Answer, *names: str) -> Iterator[dict[str, object]]:
    columns, errors = asked | {name: getattr(answer, name) for name in names}, answer.error_estimate or {}
    for index in range(columns[names[0]].size):
        row = {name: float(column[index]) for name, column in columns.items()}
        known = {name: float(errors[name][index]) if np.isfinite(row[name]) else None for name in names}
        yield {**row, "error_estimate": known}
