"""Where the law of S can fail to be smooth: at sums of its claims' atoms, edges and sharp peaks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimsum.engine.arrays import Array, merge_atoms
from claimsum.engine.counts.base import ZeroModifiable
from claimsum.engine.counts.families import DiscreteCount
from claimsum.engine.structure import Choice, Compound, Node, Total
from claimsum.engine.units import Unit, common_unit

_SHARP = 0.35  # a peak this narrow for its position makes sums of claims ripple


@dataclass
class Features:
    """Those of claims up to `ceiling`."""

    breaks: Array
    peaks: list[float]
    ceiling: float
    bunched: bool  # claims come in batches of a steady size, whose sums are peaks of their own

    @classmethod
    def of(cls, node: Node, ceiling: float) -> "Features":
        pieces = [piece for payment in node.claims for piece in payment.pieces]
        points = np.concatenate([payment.amounts for payment in node.claims] + [piece.breaks for piece in pieces])
        points = points[(points > 0) & (points <= ceiling)]
        centres = [(p, p.start + p.scale * (1 - p.low)) for p in pieces if p.shape.spread < _SHARP]
        peaks = [centre for piece, centre in centres if piece.start < centre < min(piece.end, 2 * ceiling)]
        breaks = merge_atoms(points, points)[0] if points.size > 1 else points
        return cls(breaks, peaks, ceiling, any(_bunches(node, within=None)))

    def __bool__(self) -> bool:
        return bool(self.breaks.size or self.peaks or self.bunched)

    @cached_property
    def unit(self) -> Unit | None:
        return common_unit(self.breaks)

    @cached_property
    def spacing(self) -> float:
        """How far apart the sums of features typically lie."""
        points = np.append(self.breaks, self.peaks)
        if not points.size:
            return math.inf
        scattered = self.ceiling * math.exp(-np.log1p(self.ceiling / points).sum())
        return max(scattered, self.unit.size if self.unit and not self.peaks else 0.0)

    @cached_property
    def spread(self) -> float:
        """The least length over which a regular pattern of such sums can extend."""
        points = np.append(self.breaks, self.peaks)
        return 0.0 if self.bunched else float(points.std() if points.size > 1 else points.sum())


def _bunches(node: Node, within: type[Node] | None) -> Iterator[bool]:
    if isinstance(node, Compound):
        count, (mean, variance) = node.count, node.count.mean_and_variance
        modified = isinstance(count, ZeroModifiable) and count.zero_probability is not None
        steady = within is Compound and mean > 4 and variance < (_SHARP * mean) ** 2
        yield steady or (modified and within is not None) or (isinstance(count, DiscreteCount) and count.support[1] > 8)
        yield from _bunches(node.term, Compound)
    elif isinstance(node, Total | Choice):
        for part in node.parts if isinstance(node, Total) else (node.special, node.usual):
            yield from _bunches(part, within or Total)
