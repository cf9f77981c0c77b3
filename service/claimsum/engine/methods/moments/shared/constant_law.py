"""The law that every approximation gives to a constant S."""

import numpy as np

from claimsum.engine.laws.law import Cover, Estimate, Law, Levels, Probabilities, Quantiles
from claimsum.engine.numerics.arrays import SAME, Array


class ConstantLaw(Law):
    """S has no variance, so every approximation is its mean."""

    def __init__(self, method: str, amount: float) -> None:
        super().__init__(method)
        self._amount = amount

    def distribution(self, points: Array) -> Probabilities:
        reached = (points >= self._amount * (1 - SAME)).astype(float)
        return Probabilities(Estimate(reached), Estimate(1 - reached), None)

    def layer(self, retentions: Array, limit: float) -> Cover:
        attachment = self.distribution(retentions).sf
        premium = np.clip(self._amount - retentions, 0, limit) * attachment.value
        return Cover(Estimate(premium), Estimate(np.zeros_like(premium)), attachment)

    def quantiles(self, levels: Levels) -> Quantiles:
        amounts = Estimate(np.full(levels.below.size, self._amount))
        return Quantiles(amounts, amounts)
