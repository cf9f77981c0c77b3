"""The individual model: a list of independent policies."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from claimsum.engine import checks
from claimsum.engine.checks import check_kind
from claimsum.engine.models.counts.base import Frequency
from claimsum.engine.models.counts.cohort import Cohort
from claimsum.engine.models.counts.families import Binomial
from claimsum.engine.models.portfolios.base import ClaimsModel
from claimsum.engine.models.severities.base import Severity
from claimsum.engine.models.severities.tabular import Fixed
from claimsum.engine.models.tree import Book, Claim, Node, compound, total
from claimsum.engine.numerics.arrays import quietly


@dataclass(frozen=True, slots=True)
class Policy:
    """`count` independent policies, each of which has one loss with `probability`."""

    probability: float
    severity: Severity
    count: int = 1

    def __post_init__(self) -> None:
        checks.PROBABILITY.check(self.probability, "probability")
        check_kind(self.severity, Severity, "severity")
        if self.count != 1:
            checks.COUNT.check(self.count, "count")


@dataclass(frozen=True)
class Individual(ClaimsModel):
    """Independent policies. Fixed sums are held as arrays, and policies with equal severities are pooled."""

    model = "individual"
    policies: Sequence[Policy]

    def _structure(self) -> Node:
        checks.freeze(self, "policies")
        fixed: list[Policy] = []
        pools: dict[Severity, list[Policy]] = defaultdict(list)
        for index, policy in enumerate(self.policies):
            check_kind(policy, Policy, "policies", index)
            if policy.probability and policy.count:
                (fixed if type(policy.severity) is Fixed else pools[policy.severity]).append(policy)
        parts = [compound(_claim_count(pool), Claim(severity.payment)) for severity, pool in pools.items()]
        return total(*parts, _book(fixed)) if fixed else total(*parts)

    @quietly
    def capped(self, cap: float) -> Self:
        """Only the tree is capped, which is quick for a large book: `policies` still lists the gross policies."""
        retained = object.__new__(type(self))
        vars(retained).update(policies=self.policies, structure=self.structure.capped(cap))
        return retained


def _claim_count(pool: Sequence[Policy]) -> Frequency:
    if len(pool) == 1:
        return Binomial(pool[0].count, pool[0].probability)
    probabilities, which = np.unique([float(policy.probability) for policy in pool], return_inverse=True)
    return Cohort(probabilities, np.bincount(which, [policy.count for policy in pool]))


def _book(policies: Sequence[Policy]) -> Book:
    def paid(severity: Severity) -> float:
        return float(severity.payment.amounts[0]) if severity.has_terms else float(vars(severity)["amount"])

    rows = np.array([(policy.probability, policy.count, paid(policy.severity)) for policy in policies], dtype=float)
    return Book(*np.ascontiguousarray(rows.T))
